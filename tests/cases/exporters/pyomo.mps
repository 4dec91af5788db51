* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME plan
OBJSENSE
 MAX
ROWS
 N  worth
 L  c_u_weight_
 G  c_l_link_
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     a worth 10
     a c_u_weight_ 3
     b worth 13
     b c_u_weight_ 4
     n worth 7
     n c_u_weight_ 2
     n c_l_link_ -1
     y worth -1.5
     y c_l_link_ 1
     ONE_VAR_CONSTANT worth 100
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS c_u_weight_ 11
     RHS c_l_link_ -4
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 BV BOUND a
 BV BOUND b
 LI BOUND n 0
 UI BOUND n 10E20
 FR BOUND y
ENDATA
