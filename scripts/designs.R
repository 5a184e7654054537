#!/usr/bin/env Rscript
# Writes tests/fixtures/designs/: two made-up tables, and what R and lme4 make of them for each formula.
# Run it from the repository's root. It needs the packages lme4 and jsonlite.

folder <- "tests/fixtures/designs"
invisible(Sys.setlocale("LC_COLLATE", "C"))
set.seed(1)

made_up <- function(cells) {
  rows <- nrow(cells)
  n <- sample(4:12, rows, TRUE)
  data.frame(
    y = round(rgamma(rows, 4), 2), x = round(rnorm(rows, 1), 1), z = round(runif(rows, 1, 9), 1),
    u = sample(c(-2, 5), rows, TRUE), cells, p = sample(c(2, 9, 10), rows, TRUE), s = sample(c(3, 12, 101), rows, TRUE),
    n = n, k = rbinom(rows, n, 0.4), w = round(runif(rows, 0.5, 2), 1),
    `blood pressure` = sample(90:140, rows, TRUE), Acid.Conc. = sample(0:5, rows, TRUE), check.names = FALSE
  )
}
cells <- expand.grid(f = c("b", "a", "c"), g = c("lo", "Hi"), h = c("v", "t"), stringsAsFactors = FALSE)
train <- made_up(cells[sample(rep(1:12, 3)), ])
# Later rows hold only some of the levels.
later <- made_up(cells[c(1, 3, 7, 9), ])
write.csv(train, file.path(folder, "train.csv"), row.names = FALSE)
write.csv(later, file.path(folder, "later.csv"), row.names = FALSE)

formulas <- c(
  "y ~ 1", "y ~ x + z", "y ~ f", "y ~ x + f + g", "y ~ x:z", "y ~ x:f", "y ~ f:x + x", "y ~ f + x:f", "y ~ f:g",
  "y ~ x * z", "y ~ f * g", "y ~ g * x * f", "y ~ f * g * h", "y ~ f / g", "y ~ f / x", "y ~ f / g / h",
  "y ~ (f + g) / x", "y ~ f / (x + z)", "y ~ (x + f + g)^2", "y ~ (x + z + g + h)^3", "y ~ (x + f + g)^2 - x:f",
  "y ~ f * g - f", "y ~ f * g * h - f:g", "y ~ x:z + z + x", "y ~ (x + z):(f + g)", "y ~ x:f + x:g", "y ~ x:z + x:f",
  "y ~ f:g + f:h + x", "y ~ x + x + x:x", "y ~ x - z + u", "y ~ .", "y ~ . - f - n + x:z", "log(y) ~ . - x",
  "y ~ 0 + x", "y ~ 0 + f", "y ~ f + g - 1", "y ~ -1 + x + g + f", "y ~ 0 + f:g", "y ~ 0 + f * g", "y ~ 0 + x + x:f",
  "y ~ 0 + x:f + x:g", "y ~ 0 + x:f + g", "y ~ 0 + f + 1", "y ~ x - 0", "y ~ 0 + u + z",
  "y ~ factor(p)", "y ~ factor(p) * x", "y ~ C(f) + x", "y ~ relevel(f, 'c')", "y ~ relevel(f, ref = \"b\") * g",
  "y ~ relevel(factor(p), '10') + u", "y ~ log(z) + log1p(z) + sqrt(z) + exp(x)", "y ~ log2(z) + log10(n) + abs(x)",
  "y ~ scale(x) * scale(log(z))", "y ~ poly(x, 3)", "y ~ poly(z, 1) + u", "y ~ poly(x, 2) * f", "y ~ g:poly(log(z), 2)",
  "y ~ poly(x, 2):poly(z, degree = 2)", "y ~ x + I(x^2)", "y ~ I(x * z - 2/(z + 1)) + I(-x^2) + I(2^-u)",
  "y ~ I(x - z - u) + I(z/n/2) + I(z^0.5^u)", "y ~ I(x^3) + u:x", "sqrt(y) ~ x", "scale(y) ~ x", "I(y/z + 1) ~ x",
  "log1p(y) ~ f", "exp(x) ~ z", "k ~ x + offset(log(n))", "k ~ offset(log(n)) + f + offset(z/10)",
  "cbind(k, n - k) ~ x", "cbind(k, Acid.Conc.) ~ f", "y ~ `blood pressure` + Acid.Conc.",
  "y ~ log(`blood pressure`) + `blood pressure`:g",
  "y ~ x + (1 | s)", "y ~ (x | s)", "y ~ (0 + x | s)", "y ~ x + (1 + x + z | s) + (1 | f)", "y ~ (f | s)",
  "y ~ (0 + f | s)", "y ~ (x * g | s)", "y ~ (1 | f/g)", "y ~ (x | f/g/h)", "y ~ (1 | f:g)", "y ~ (1 | s) + (0 + x | s)",
  "y ~ (poly(x, 2) | f)", "y ~ s + (log(z) - 1 | s)", "y ~ 0 + f + (1 | s:h)", "y ~ (1 + x + z || s)",
  "y ~ (1 + x + f || s)"
)

as_factors <- function(table) {
  for (name in c("f", "g", "h")) table[[name]] <- factor(table[[name]], levels = sort(unique(train[[name]])))
  table
}
columns <- function(matrix) unname(lapply(seq_len(ncol(matrix)), function(j) I(unname(matrix[, j]))))
sd_or_gap <- function(x) if (length(unique(x)) == 2) diff(range(x)) else sqrt(mean((x - mean(x))^2))

# R's names in the product's spelling: `fb` is `f=b`, and `factor(p)9` is `p=9`.
respelt <- function(names) {
  names <- gsub("(^|:)(relevel\\(|factor\\(|C\\()+([a-z])[^:]*\\)", "\\1\\3=", names)
  names <- gsub("(^|:)([fgh])(a|b|c|lo|Hi|v|t)(?=$|:)", "\\1\\2=\\3", names, perl = TRUE)
  names <- gsub("(^|:)`([^`]*)`", "\\1\\2", sub("degree = ", "", names))
  sub("(Intercept)", "intercept", names, fixed = TRUE)
}

# The matrices of a formula without bars, for the training rows and, with what those taught, for the later ones.
design <- function(formula) {
  frame <- model.frame(formula, as_factors(train))
  frames <- list(frame, model.frame(terms(frame), as_factors(later), xlev = .getXlevels(terms(frame), frame)))
  matrices <- lapply(frames, function(one) model.matrix(terms(frame), one))
  list(names = I(respelt(colnames(matrices[[1]]))), matrices = matrices, frames = frames)
}

group_term <- function(bar) {
  effects <- design(as.formula(call("~", bar[[2]])))
  # lme4 names a/b as b:a. The product keeps the formula's order, which here is that of the table.
  by <- intersect(c("s", "f", "g", "h"), all.vars(bar[[3]]))
  groups <- lapply(list(train, later), function(table) do.call(paste, c(table[by], sep = ":")))
  built <- lme4::mkReTrms(list(bar), as_factors(train)[c("s", "f", "g", "h", "x", "z")] |>
    cbind(effects$frames[[1]][setdiff(names(effects$frames[[1]]), names(train))]))
  # lme4's own Z must be these groups and these columns.
  z <- as.matrix(Matrix::t(built$Zt))
  index <- as.integer(built$flist[[1]])
  width <- length(effects$names)
  own <- t(matrix(sapply(seq_along(index), function(i) z[i, (index[i] - 1) * width + 1:width]), width))
  stopifnot(all.equal(own, effects$matrices[[1]], check.attributes = FALSE))
  stopifnot(identical(match(index, index), match(groups[[1]], groups[[1]])))
  list(name = paste(by, collapse = ":"), names = effects$names, groups = groups, columns = lapply(effects$matrices, columns))
}

case <- function(text) {
  formula <- as.formula(text)
  fixed <- design(lme4::nobars(formula))
  response <- lapply(fixed$frames, function(frame) as.matrix(model.response(frame)))
  # lme4 splits a || term into several, and leaves a factor's columns correlated. Here it is one term.
  bars <- lme4::findbars(as.formula(gsub("||", "|", text, fixed = TRUE)))
  main <- attr(terms(fixed$frames[[1]]), "order")[attr(fixed$matrices[[1]], "assign")] == 1
  slopes <- fixed$matrices[[1]][, attr(fixed$matrices[[1]], "assign") > 0, drop = FALSE]
  list(
    formula = text, names = fixed$names, columns = lapply(fixed$matrices, columns),
    scales = I(unname(ifelse(main, apply(slopes, 2, sd_or_gap), NA))),
    response = lapply(response, function(one) unname(one[, 1])),
    trials = lapply(response, function(one) if (ncol(one) == 2) unname(rowSums(one)) else numeric()),
    offset = lapply(fixed$frames, function(frame) as.numeric(model.offset(frame))),
    terms = lapply(bars, group_term)
  )
}

lines <- sapply(formulas, function(text) jsonlite::toJSON(case(text), digits = I(12), auto_unbox = TRUE, na = "null"))
writeLines(lines, file.path(folder, "expected.jsonl"))
cat(length(lines), "formulas with", R.version.string, "and lme4", format(packageVersion("lme4")), "\n")
