* Problem:    plan
* Class:      MIP
* Rows:       3
* Columns:    4 (3 integer, 2 binary)
* Non-zeros:  9
* Format:     Fixed MPS
*
NAME          plan
ROWS
 N  worth
 L  weight
 G  link
COLUMNS
    M0000001  'MARKER'                 'INTORG'
    a         worth               10   weight               3
    b         worth               13   weight               4
    n         worth                7   weight               2
    n         link                -1
    M0000002  'MARKER'                 'INTEND'
    y         worth             -1.5   link                 1
RHS
    RHS1      weight              11   link                -4
BOUNDS
 UP BND1      a                    1
 UP BND1      b                    1
 PL BND1      n       
 FR BND1      y       
ENDATA
