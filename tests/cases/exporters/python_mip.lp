\Problem name: plan

Minimize
OBJROW: -10 a -13 b -7 n + 1.50000 y
Subject To
weight:  3 a + 4 b + 2 n <= 11
link:  - n + y >= -4
Bounds
 0 <= a <= 1
 0 <= b <= 1
 y Free
 0 <= spare <= 5
Integers
a b n 
End
