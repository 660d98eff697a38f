# Usage: Rscript peers.R befa|MCMCfactanal DATA.csv MAX_FACTORS WARMUP DRAWS TRACE.txt
# Writes the log determinant of each draw's covariance, and prints the processor seconds.
arguments <- commandArgs(trailingOnly = TRUE)
data <- as.data.frame(scale(read.csv(arguments[2])))
k <- as.integer(arguments[3])
warmup <- as.integer(arguments[4])
draws <- as.integer(arguments[5])
m <- ncol(data)
set.seed(1)

if (arguments[1] == "befa") {
  invisible(loadNamespace("BayesFM"))
  seconds <- system.time({
    fit <- BayesFM::befa(
      data, Kmax = k, Nid = min(3, m %/% k), burnin = warmup, iter = draws, verbose = FALSE
    )
    BayesFM::post.sign.switch(BayesFM::post.column.switch(fit))
  })
  covariance <- function(draw) {
    loadings <- outer(fit$dedic[draw, ], seq_len(k), "==") * fit$alpha[draw, ]
    correlation <- diag(k) / 2
    correlation[lower.tri(correlation)] <- fit$R[draw, ]
    loadings %*% (correlation + t(correlation)) %*% t(loadings) + diag(fit$sigma[draw, ])
  }
} else {
  invisible(loadNamespace("MCMCpack"))
  # Starting values are given because the maximum likelihood fit can fail with so many factors.
  seconds <- system.time(fit <- MCMCpack::MCMCfactanal(
    as.matrix(data), factors = k, burnin = warmup, mcmc = draws,
    lambda.start = matrix(rnorm(m * k, sd = 0.1), m), psi.start = 0.5
  ))
  covariance <- function(draw) {
    loadings <- matrix(fit[draw, seq_len(m * k)], m, byrow = TRUE)
    tcrossprod(loadings) + diag(fit[draw, m * k + seq_len(m)])
  }
}
log_det <- sapply(seq_len(draws), function(draw) determinant(covariance(draw))$modulus)
write(log_det, arguments[6], ncolumns = 1)
cat(seconds[["user.self"]] + seconds[["sys.self"]], "\n")
