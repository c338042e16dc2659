# The smallest network that survives a failure: three switches, three ways to write a link.
links:
  - [s1, s2]                   # weighs 1
  - [s2, s3, 2.5]              # the third value is the weight
  - {a: s3, b: s1, weight: 4}  # the same, spelt out
