"""What --help says of each command, above its options."""

CANONICALIZE = """Give each candidate its canonical string: the same DAGs get the same string.

examples:
  isalsr-fast canonicalize strings.txt --vars 2
  isalsr-fast canonicalize population.txt.gz --dialect gplearn -o canonical.parquet"""

UNIQUE = """Keep the first of all candidates that are the same expression.

FILE holds formulas, or with --vars IsalSR strings. A table needs no editing: a column named
formula, equation or expression is found by itself, and the variables are learned from the
formulas (I and gamma are ordinary names).

examples:
  isalsr-fast unique equations.csv
  isalsr-fast unique benchmarks.csv --on-error skip -o distinct.csv
  isalsr-fast unique hall_of_fame.csv --column sympy_format --dialect pysr
  isalsr-fast unique runs.csv --define 'lorentz(a) = 1/(1 + a^2)' --simplify
  isalsr-fast unique runs.csv --for-fitting --ignore-free-constants --best loss
  isalsr-fast unique strings.txt --vars 2 --counts"""

CONVERT = """Turn formulas into canonical strings with their constants, or strings into formulas.

examples:
  isalsr-fast convert formulas.txt --variables x,y -o strings.txt
  isalsr-fast convert strings.txt --vars 2 --variables x,y --operators ieee
  isalsr-fast convert equations.csv --to latex"""

SCORE = """Score the candidates of FILE on the samples of DATA, and print them best first.

Variables are matched to the columns of DATA by name. Those of IsalSR strings and the numbered
ones (x0, x1... with --count-from 0, or a dialect's own) stand for its columns in order, the
target left out; --variables names other columns, or another order.

examples:
  isalsr-fast score formulas.txt data.csv --target y --top 5
  isalsr-fast score formulas.txt data.npy --data-columns t,v,height --target height
  isalsr-fast score models.csv data.csv --count-from 0 --parameter-values theta
  isalsr-fast score hall_of_fame.csv data.csv --dialect pysr --target flux
  isalsr-fast score hall_of_fame.csv data.csv --column equation_named --target flux --fit"""

SEARCH = """Search for a formula that explains a column of DATA by the others.

It prints the best formula of each size as a table, which score reads, and marks the one that it
chooses. It stops early on an exact fit, and on Ctrl-C it prints what it has.

examples:
  isalsr-fast search data.csv --target z
  isalsr-fast search data.csv --target z --max-time 60 --max-size 20 -o formulas.csv
  isalsr-fast search data.csv --target z --variables x,y --operators add,mul,div,tanh"""

SHOW = """Explain one string or formula: its canonical string, its key and its nodes.

examples:
  isalsr-fast show 'sin(x) * y + cos(x)' -o dag.png
  isalsr-fast show 'VcVkpv+Ppc' --vars 1 --constants 2.5 --trace
  isalsr-fast show 'VkVk' --vars 1 --constants=-1,2
  isalsr-fast show '-x^2'
  isalsr-fast show -- '-omega*t'      (after --, as it starts like the option -o)"""
