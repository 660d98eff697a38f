# Writes reference.json: what psych and lavaan say of correlations.csv, a simulated matrix.
# Run it in this folder. The tests read its output, and do not need R.
suppressMessages({library(psych); library(lavaan)})
set.seed(1)
r <- as.matrix(read.csv("correlations.csv", header = FALSE))
rownames(r) <- colnames(r)
n <- 600
spread <- rep(c(1, 2, 0.5, 1.5), 3)
model <- "a =~ V1 + V2 + V3 + V4; b =~ V5 + V6 + V7 + V8; c =~ V9 + V10 + V11 + V12"
fit <- cfa(model, sample.cov = r, sample.nobs = n, std.lv = TRUE, likelihood = "wishart")
parts <- lavInspect(fit, "est")
keys <- sign(parts$lambda)
implied <- fitted(fit)$cov
alphas <- sapply(1:3, function(j) {
  own <- keys[, j] != 0
  turned <- (r * outer(keys[, j] * spread, keys[, j] * spread))[own, own]
  unlist(suppressMessages(psych::alpha(turned))$total[c("raw_alpha", "std.alpha")])
})
flipped <- diag(rowSums(keys))
turned <- cov2cor(flipped %*% implied %*% flipped)
dimnames(turned) <- dimnames(r)
hierarchical <- suppressMessages(omega((turned + t(turned)) / 2, 3, plot = FALSE))
rows <- data.frame(MASS::mvrnorm(n, rep(0, 12), r, empirical = TRUE))
scores <- lavPredict(update(fit, data = rows, sample.cov = NULL, sample.nobs = NULL), fsm = TRUE)
weights <- attr(scores, "fsm")[[1]]
invisible(capture.output(parallel <- fa.parallel(r, n, fa = "pc", n.iter = 500, plot = FALSE)))
values <- list(
  kmo = KMO(r)$MSA, kmo_by_variable = KMO(r)$MSAi, bartlett = unlist(cortest.bartlett(r, n)),
  map = vss(r, 5, n.obs = n, rotate = "none", plot = FALSE)$map,
  parallel = parallel$ncomp, noise = apply(parallel$values[, 1:12], 2, quantile, 0.95),
  loadings = t(parts$lambda), correlations = parts$psi, variances = diag(parts$theta),
  indices = fitMeasures(fit, c("chisq", "df", "rmsea", "srmr", "cfi", "tli")),
  alpha = alphas[1, ], alpha_standardized = alphas[2, ],
  determinacy = sqrt(diag(weights %*% implied %*% t(weights))),
  omega = hierarchical$omega.group[, "total"], omega_general = hierarchical$omega.group[, "general"]
)
rows <- sapply(values, function(each) paste(signif(c(each), 7), collapse = ", "))
writeLines(c("{", paste0('"', names(rows), '": [', rows, "]", collapse = ",\n"), "}"), "reference.json")
cat("psych", format(packageVersion("psych")), "lavaan", format(packageVersion("lavaan")), "\n")
