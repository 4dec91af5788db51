* Problem:    plan
* Class:      MIP
* Rows:       2
* Columns:    4 (3 integer, 2 binary)
* Non-zeros:  5
* Format:     Fixed MPS
*
NAME          plan
ROWS
 N  R0000000
 L  weight
 G  link
COLUMNS
    M0000001  'MARKER'                 'INTORG'
    a         R0000000            10   weight               3
    b         R0000000            13   weight               4
    n         R0000000             7   weight               2
    n         link                -1
    M0000002  'MARKER'                 'INTEND'
    y         R0000000          -1.5   link                 1
RHS
    RHS1      R0000000           100   weight              11
    RHS1      link                -4
BOUNDS
 UP BND1      a                    1
 UP BND1      b                    1
 PL BND1      n       
 FR BND1      y       
ENDATA
