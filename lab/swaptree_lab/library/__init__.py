"""The lab for users' own tests and scripts. `swaptree_lab` exports what is public."""
