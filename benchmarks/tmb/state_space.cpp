// A state-space assessment model of the SAM type, written
// for speed as the TMB peer in Baranov's benchmark. Run it with fit.R.
//
// Log N and log F are random effects. Recruitment and log F are random walks,
// survival has lognormal noise, and catches and surveys are independent
// lognormal. The first year's states have no density of their own.
//
// Indices start at 0 and -1 means none. Matrices are year by age, except log_f,
// which is year by state. Missing observations are left out of the input.
//
// TMB differentiates this tape three times, so it is kept short: each
// exponential is taken once, and squared residuals are summed before they meet
// their variance, which leaves one scaling per SD and not one per residual.

#include <TMB.hpp>

#include "densities.hpp"

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(natural_mortality);
  DATA_MATRIX(stock_weight);
  DATA_MATRIX(maturity);
  DATA_MATRIX(f_before_spawning);  // share of F that acts before spawning
  DATA_MATRIX(m_before_spawning);  // share of M that acts before spawning
  DATA_INTEGER(plus_group);        // 1 when the oldest age keeps its survivors
  DATA_IVECTOR(f_state);           // per age: column of log_f, or -1 for F = 0
  DATA_IVECTOR(f_sd_key);          // per state: index into log_sd_f
  DATA_INTEGER(f_correlation);     // a Correlation; AR1 distance counts states
  DATA_IVECTOR(n_sd_key);          // per age: index into log_sd_n
  DATA_IVECTOR(fbar_ages);         // every age in mean F

  // One entry per observation. An age with F = 0 must have no catch entry.
  DATA_VECTOR(log_observed);
  DATA_IVECTOR(obs_year);
  DATA_IVECTOR(obs_age);
  DATA_IVECTOR(obs_q_key);      // index into log_q, or -1 for a catch
  DATA_IVECTOR(obs_sd_key);     // index into log_sd_obs
  DATA_IVECTOR(obs_scale_key);  // index into log_scale, or -1
  DATA_VECTOR(obs_timing);      // survey time as a fraction of the year
  DATA_IVECTOR(obs_plus);       // 1 when a survey sums this age and all older

  PARAMETER_VECTOR(log_q);
  PARAMETER_VECTOR(log_sd_f);
  PARAMETER_VECTOR(log_sd_n);
  PARAMETER_VECTOR(log_sd_obs);
  PARAMETER_VECTOR(atanh_rho);  // empty when the F states are independent
  PARAMETER_VECTOR(log_scale);  // subtracted from the predicted log catch
  PARAMETER_MATRIX(log_n);
  PARAMETER_MATRIX(log_f);

  const int years = log_n.rows(), ages = log_n.cols(), states = log_f.cols();
  const int oldest = ages - 1;

  // Mortality.
  const matrix<Type> f_by_state = log_f.array().exp().matrix();
  matrix<Type> f(years, ages);
  for (int y = 0; y < years; y++)
    for (int a = 0; a < ages; a++) f(y, a) = f_state(a) < 0 ? Type(0) : f_by_state(y, f_state(a));
  const matrix<Type> z = f + natural_mortality;

  vector<Type> log_sd_by_state(states);
  for (int k = 0; k < states; k++) log_sd_by_state(k) = log_sd_f(f_sd_key(k));
  const Type rho = atanh_rho.size() > 0 ? tanh(atanh_rho(0)) : Type(0);
  Type nll = random_walk_nll(log_f, log_sd_by_state, f_correlation, rho);

  // Recruitment and survival.
  PooledNormal<Type> process(log_sd_n);
  for (int y = 1; y < years; y++) {
    process.add(n_sd_key(0), log_n(y, 0) - log_n(y - 1, 0));
    for (int a = 1; a < ages; a++) {
      Type mean = log_n(y - 1, a - 1) - z(y - 1, a - 1);
      // Plain exp and log: logspace_add is slower, and log N is far from overflow.
      if (plus_group && a == oldest) mean = log(exp(mean) + exp(log_n(y - 1, a) - z(y - 1, a)));
      process.add(n_sd_key(a), log_n(y, a) - mean);
    }
  }
  nll += process.nll();

  // Catches and surveys.
  PooledNormal<Type> observation(log_sd_obs);
  for (int i = 0; i < log_observed.size(); i++) {
    const int y = obs_year(i), a = obs_age(i);
    Type predicted;
    if (obs_q_key(i) < 0) {
      if (f_state(a) < 0) Rf_error("Observation %d is a catch at an age with no F.", i);
      predicted = log_n(y, a) + (log_f(y, f_state(a)) + log((Type(1) - exp(-z(y, a))) / z(y, a)));
    } else {
      predicted = log_n(y, a) - obs_timing(i) * z(y, a);
      if (obs_plus(i) && a < oldest) {
        Type total = exp(predicted);
        for (int b = a + 1; b < ages; b++) total += exp(log_n(y, b) - obs_timing(i) * z(y, b));
        predicted = log(total);
      }
      predicted += log_q(obs_q_key(i));
    }
    if (obs_scale_key(i) >= 0) predicted -= log_scale(obs_scale_key(i));
    observation.add(obs_sd_key(i), predicted - log_observed(i));
  }
  nll += observation.nll();

  // Reported series. The tape optimiser drops these from the likelihood's tape.
  vector<Type> log_ssb(years), log_fbar(years), log_recruitment(years);
  for (int y = 0; y < years; y++) {
    Type ssb = 0, f_sum = 0;
    for (int a = 0; a < ages; a++) {
      const Type before_spawning =
          f_before_spawning(y, a) * f(y, a) + m_before_spawning(y, a) * natural_mortality(y, a);
      ssb += maturity(y, a) * stock_weight(y, a) * exp(log_n(y, a) - before_spawning);
    }
    for (int j = 0; j < fbar_ages.size(); j++) f_sum += f(y, fbar_ages(j));
    log_ssb(y) = log(ssb);
    log_fbar(y) = log(f_sum / Type(fbar_ages.size()));
    log_recruitment(y) = log_n(y, 0);
  }
  ADREPORT(log_ssb);
  ADREPORT(log_fbar);
  ADREPORT(log_recruitment);

  return nll;
}
