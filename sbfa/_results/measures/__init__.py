"""The figures that papers report, as plain functions of matrices and draws."""
