\* Source Pyomo model name=plan *\

max 
worth:
+100 ONE_VAR_CONSTANT
+10 a
+13 b
+7 n
-1.5 y

s.t.

c_u_weight_:
+3 a
+4 b
+2 n
<= 11

c_l_link_:
-1 n
+1 y
>= -4

bounds
   1 <= ONE_VAR_CONSTANT <= 1
   0 <= a <= 1
   0 <= b <= 1
   0 <= n <= +inf
   -inf <= y <= +inf
general
  n
binary
  a
  b
end
