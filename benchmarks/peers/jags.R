# Two Weibulls in JAGS: Rscript jags.R DRAWS.csv DATA.csv
# The components are summed out, by the zeros trick, which mixes better than sampling them.
suppressMessages(library(rjags))
paths <- commandArgs(TRUE)
rows <- read.csv(paths[2])
failures <- rows$time[rows$status == "failed"]
ages <- rows$time[rows$status != "failed"]
code <- "model {
  p1 ~ dbeta(1, 1)
  for (j in 1:2) {
    shape[j] ~ dlnorm(0.4, 1 / 0.75^2)
    scale[j] ~ dlnorm(8, 1 / 2^2)
    rate[j] <- scale[j]^(-shape[j])
  }
  for (i in 1:length(x)) {
    term[i] <- log(p1 * dweib(x[i], shape[1], rate[1]) + (1 - p1) * dweib(x[i], shape[2], rate[2]))
  }
  survival <- p1 * exp(-rate[1] * age^shape[1]) + (1 - p1) * exp(-rate[2] * age^shape[2])
  zero ~ dpois(-sum(term) - survivors * log(survival))
}"
data <- list(x = failures, age = ages[1], survivors = length(ages), zero = 0)
chain <- function(seed) {
  start <- list(p1 = 0.5, shape = c(1, 1), scale = unname(quantile(rows$time, c(0.2, 0.8))),
                .RNG.name = "base::Mersenne-Twister", .RNG.seed = seed)
  model <- jags.model(textConnection(code), data, start, n.adapt = 1000, quiet = TRUE)
  as.matrix(coda.samples(model, c("p1", "shape", "scale"), 1000, progress.bar = "none"))
}
draws <- do.call(rbind, parallel::mclapply(1:4, chain, mc.cores = parallel::detectCores()))
colnames(draws) <- gsub("[][]", "", colnames(draws))
write.csv(draws, paths[1], row.names = FALSE)
