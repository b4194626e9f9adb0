// A state-space surplus-production model: log biomass and log F are random effects.
// `shape` is 1 for Fox, 2 for Schaefer, and 0 for Pella-Tomlinson, whose n is estimated.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(catches);
  DATA_VECTOR(index);
  DATA_SCALAR(timing);
  DATA_SCALAR(catch_sd);
  DATA_INTEGER(shape);
  PARAMETER(log_r);
  PARAMETER(log_k);
  PARAMETER_VECTOR(log_n);  // empty unless it is estimated
  PARAMETER(log_depletion);
  PARAMETER(log_q);
  PARAMETER(log_sd_biomass);
  PARAMETER(log_sd_f);
  PARAMETER(log_sd_index);
  PARAMETER_VECTOR(log_b);
  PARAMETER_VECTOR(log_f);

  Type r = exp(log_r), k = exp(log_k), n = shape == 0 ? exp(log_n(0)) : Type(shape);
  int years = log_b.size();
  vector<Type> log_catch(years);
  Type nll = -dnorm(log_b(0), log_depletion + log_k, exp(log_sd_biomass), true);
  for (int y = 0; y < years; y++) {
    Type b = exp(log_b(y)), f = exp(log_f(y));
    Type growth = shape == 1 ? r * log(k / b) : r / (n - 1) * (1 - pow(b / k, n - 1));
    Type net = growth - f;
    // The mean biomass over the year, by Simpson's rule, which has no trouble where net is zero.
    Type mean = 0;
    for (int step = 0; step <= 40; step++) {
      mean += (step == 0 || step == 40 ? 1 : 2 + 2 * (step % 2)) * exp(net * step / 40) / 120;
    }
    log_catch(y) = log(f * b * mean);
    nll -= dnorm(log(catches(y)), log_catch(y), catch_sd, true);
    nll -= dnorm(log(index(y)), log_q + log_b(y) + timing * net, exp(log_sd_index), true);
    if (y + 1 < years) {
      nll -= dnorm(log_b(y + 1), log_b(y) + net, exp(log_sd_biomass), true);
      nll -= dnorm(log_f(y + 1), log_f(y), exp(log_sd_f), true);
    }
  }

  Type log_fmsy = log(r / n), log_bmsy = shape == 1 ? log_k - 1 : log_k + log(n) / (1 - n);
  ADREPORT(log_b);
  ADREPORT(log_f);
  ADREPORT(log_catch);
  ADREPORT(log_r);
  ADREPORT(log_k);
  ADREPORT(log_depletion);
  ADREPORT(log_q);
  ADREPORT(log_sd_biomass);
  ADREPORT(log_sd_f);
  ADREPORT(log_sd_index);
  ADREPORT(log_fmsy);
  ADREPORT(log_bmsy);
  return nll;
}
