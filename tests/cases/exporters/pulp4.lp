\* plan *\
Maximize
OBJ: 10 a + 13 b + 7 n - 1.5 y
Subject To
link: - n + y >= -4
weight: 3 a + 4 b + 2 n <= 11
Bounds
 0 <= n
 y free
Generals
n
Binaries
a
b
End
