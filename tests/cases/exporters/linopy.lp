max

obj:

+10.0 x0
+13.0 x1
+7.0 x2
-1.5 x3
+100.0 x5


s.t.

c0:
+3.0 x0
+4.0 x1
+2.0 x2
<= 11.0
c1:
+1.0 x3
-1.0 x2
>= -4.0


bounds

-inf <=  x3 <= +inf
+0.0 <=  x4 <= +5.0
+1.0 <=  x5 <= +1.0
+0.0 <=  x2 <= +inf


binary

 x0
 x1


general

 x2
end
