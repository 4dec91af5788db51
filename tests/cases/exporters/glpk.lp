\* Problem: plan *\

Maximize
 worth: + 10 a + 13 b + 7 n - 1.5 y
\* constant term = 100 *\

Subject To
 weight: + 3 a + 4 b + 2 n <= 11
 link: - n + y >= -4

Bounds
 0 <= a <= 1
 0 <= b <= 1
 y free

Generals
 a
 b
 n

End
