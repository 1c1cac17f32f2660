# Two Weibulls in Stan: Rscript stan.R DRAWS.csv DATA.csv COMPILED.rds
suppressMessages(library(rstan))
paths <- commandArgs(TRUE)
rows <- read.csv(paths[2])
failures <- rows$time[rows$status == "failed"]
ages <- rows$time[rows$status != "failed"]
code <- "
data { int n; vector[n] x; real age; int survivors; }
parameters { real<lower=0, upper=1> p1; vector<lower=0>[2] shape; vector<lower=0>[2] scale; }
model {
  shape ~ lognormal(0.4, 0.75);
  scale ~ lognormal(8, 2);
  for (i in 1:n)
    target += log_mix(p1, weibull_lpdf(x[i] | shape[1], scale[1]),
                      weibull_lpdf(x[i] | shape[2], scale[2]));
  target += survivors * log_mix(p1, weibull_lccdf(age | shape[1], scale[1]),
                                weibull_lccdf(age | shape[2], scale[2]));
}
"
if (!file.exists(paths[3])) {
  # Debian keeps Boost's headers with the system's.
  boost <- if (system.file("include/boost", package = "BH") == "") "/usr/include"
  saveRDS(stan_model(model_code = code, boost_lib = boost), paths[3])
}
start <- function() list(p1 = 0.5, shape = c(1, 1), scale = unname(quantile(rows$time, c(0.2, 0.8))))
data <- list(n = length(failures), x = failures, age = ages[1], survivors = length(ages))
fit <- sampling(readRDS(paths[3]), data, chains = 4, cores = parallel::detectCores(),
                init = start, seed = 1, refresh = 0)
draws <- as.matrix(fit)
colnames(draws) <- gsub("[][]", "", colnames(draws))
write.csv(draws, paths[1], row.names = FALSE)
