\ Two plants share a demand.
Minimize
 cost: 3 a1 + 2 a2 + 4 b1 + b2 + 5
Subject To
 demand: a1 + a2 + b1 + b2 >= 7
 plant_a: 2 a1 + 3 a2 <= 9
 plant_b: b1 + 4 b2 <= 8
Bounds
 a1 <= 4
 b1 <= 5
General
 a1 a2 b2
End
