// HYBRID, the state-space model of 3Ps cod (DFO Res. Doc. 2024/002), written for
// speed as a TMB peer in Baranov's benchmark. Run it with fit.R.
//
// Log N and log F are random effects. Recruitment and log F are random walks,
// survival has lognormal noise, and M follows an index of body condition. The
// catch is fitted as continuation-ratio logits and as a total between bounds.
// The first age is not fished, and the last is a plus group.
//
// Indices start at 0. Matrices are year by age unless a comment says otherwise.

#include <TMB.hpp>

#include "densities.hpp"

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_SCALAR(m_baseline);
  DATA_VECTOR(m_covariate);     // per year, standardised
  DATA_IVECTOR(m_group);        // per age: index into m_effect
  DATA_IVECTOR(f_state);        // per age: column of log_f; the first entry is not used
  DATA_IVECTOR(f_walk_starts);  // the first year, then each year in which F starts afresh
  DATA_MATRIX(mature_weight);   // stock weight times maturity
  DATA_MATRIX(catch_weight);
  DATA_IVECTOR(fbar_ages);  // every age in mean F, which is weighted by N

  DATA_MATRIX(catch_logit);    // year by age, without the first age and the last
  DATA_IVECTOR(logit_sd_key);  // per column of catch_logit: index into log_sd_logit
  DATA_VECTOR(log_lower);      // per year: bounds on the landings
  DATA_VECTOR(log_upper);
  DATA_SCALAR(edge_sd);

  // One entry per survey observation.
  DATA_VECTOR(log_index);  // less any known offset of log q
  DATA_IVECTOR(obs_year);
  DATA_IVECTOR(obs_age);
  DATA_IVECTOR(obs_q_key);   // index into log_q
  DATA_IVECTOR(obs_sd_key);  // index into log_sd_index
  DATA_VECTOR(obs_timing);   // fraction of the year

  PARAMETER_VECTOR(m_effect);
  PARAMETER(log_sd_f);
  PARAMETER(atanh_rho);
  PARAMETER_VECTOR(log_sd_n);  // recruitment, then survival
  PARAMETER_VECTOR(log_sd_logit);
  PARAMETER_VECTOR(log_q);
  PARAMETER_VECTOR(log_sd_index);
  PARAMETER_MATRIX(log_n);
  PARAMETER_MATRIX(log_f);  // year by state

  const int years = log_n.rows(), ages = log_n.cols(), states = log_f.cols();
  const int oldest = ages - 1;

  // Mortality. The tape optimiser merges the ages that share both F and M.
  matrix<Type> f(years, ages), z(years, ages);
  for (int y = 0; y < years; y++) {
    for (int a = 0; a < ages; a++) {
      f(y, a) = a == 0 ? Type(0) : exp(log_f(y, f_state(a)));
      z(y, a) = f(y, a) + m_baseline * exp(m_effect(m_group(a)) * m_covariate(y));
    }
  }
  const matrix<Type> n = log_n.array().exp().matrix();

  Type nll = 0;
  vector<Type> log_sd_by_state(states);
  log_sd_by_state.fill(log_sd_f);
  for (int k = 0; k < f_walk_starts.size(); k++) {
    const int end = k + 1 < f_walk_starts.size() ? f_walk_starts(k + 1) : years;
    const matrix<Type> walk = log_f.middleRows(f_walk_starts(k), end - f_walk_starts(k));
    nll += random_walk_nll(walk, log_sd_by_state, AR1, Type(tanh(atanh_rho)));
  }

  // Recruitment and survival.
  PooledNormal<Type> process(log_sd_n);
  for (int y = 1; y < years; y++) {
    process.add(0, log_n(y, 0) - log_n(y - 1, 0));
    for (int a = 1; a < ages; a++) {
      Type mean = log_n(y - 1, a - 1) - z(y - 1, a - 1);
      if (a == oldest) mean = log(exp(mean) + exp(log_n(y - 1, a) - z(y - 1, a)));
      process.add(1, log_n(y, a) - mean);
    }
  }
  nll += process.nll();

  // Catch, from the oldest age down, so that each logit has its sum at hand.
  PooledNormal<Type> composition(log_sd_logit);
  for (int y = 0; y < years; y++) {
    Type older = 0, landings = 0;
    for (int a = oldest; a > 0; a--) {
      const Type caught = n(y, a) * ((Type(1) - exp(-z(y, a))) * f(y, a) / z(y, a));
      if (a < oldest) {
        composition.add(logit_sd_key(a - 1), log(caught / older) - catch_logit(y, a - 1));
      }
      older += caught;
      landings += caught * catch_weight(y, a);
    }
    nll += censored_nll(Type(log(landings)), log_lower(y), log_upper(y), edge_sd);
  }
  nll += composition.nll();

  // Surveys. The brackets keep what has no random effect out of the inner Hessian.
  PooledNormal<Type> surveys(log_sd_index);
  for (int i = 0; i < log_index.size(); i++) {
    const int y = obs_year(i), a = obs_age(i);
    surveys.add(obs_sd_key(i),
                log_n(y, a) - obs_timing(i) * z(y, a) - (log_index(i) - log_q(obs_q_key(i))));
  }
  nll += surveys.nll();

  // Reported series. The tape optimiser drops these from the likelihood's tape.
  vector<Type> log_ssb(years), log_fbar(years), log_recruitment(years);
  for (int y = 0; y < years; y++) {
    Type ssb = 0, weighted_f = 0, numbers = 0;
    for (int a = 0; a < ages; a++) ssb += mature_weight(y, a) * n(y, a);
    for (int j = 0; j < fbar_ages.size(); j++) {
      weighted_f += n(y, fbar_ages(j)) * f(y, fbar_ages(j));
      numbers += n(y, fbar_ages(j));
    }
    log_ssb(y) = log(ssb);
    log_fbar(y) = log(weighted_f / numbers);
    log_recruitment(y) = log_n(y, 0);
  }
  ADREPORT(log_ssb);
  ADREPORT(log_fbar);
  ADREPORT(log_recruitment);

  return nll;
}
