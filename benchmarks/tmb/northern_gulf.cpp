// The state-space model of northern Gulf cod (DFO Res. Doc. 2025/074), written for
// speed as a TMB peer in Baranov's benchmark. Run it with fit.R.
//
// Log recruitment, log F and the deviations of log M are random effects. Survival
// has no noise, so the plus group remembers every earlier year and the inner
// Hessian is dense. The catch is fitted as continuation-ratio logits and as a
// total, which is lognormal at first and later lies between bounds.
//
// Log F itself is the random effect, not its deviation. The Laplace approximation
// is the same, and the mode moves less when the search moves a median.
//
// Indices start at 0 and -1 means none. Matrices are year by age unless a comment
// says otherwise.

#include <TMB.hpp>

#include "densities.hpp"

template <class Type>
Type normal_nll(Type residual, Type sd) {
  const Type standardised = residual / sd;
  return Type(0.5) * standardised * standardised + log(sd) + Type(HALF_LOG_2PI);
}

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(age);                  // in years, for the logistic curves
  DATA_VECTOR(m_baseline);           // per age
  DATA_IVECTOR(m_state);             // per age: column of m_deviation, or -1
  DATA_IMATRIX(f_block);             // index into log_median_f
  DATA_IVECTOR(f_sd_key);            // per age: index into log_sd_f
  DATA_IVECTOR(recruitment_period);  // per year: index into log_median_recruits
  DATA_VECTOR(mature_weight);        // per age: stock weight times maturity
  DATA_VECTOR(catch_weight);         // per age
  DATA_IVECTOR(fbar_ages);           // every age in mean F

  DATA_MATRIX(catch_logit);   // the last years, by every age but the oldest
  DATA_VECTOR(log_landings);  // the first years, which are lognormal
  DATA_SCALAR(landings_sd);
  DATA_VECTOR(log_lower);  // the years after those, which have bounds
  DATA_VECTOR(log_upper);
  DATA_SCALAR(edge_sd);

  // One entry per survey observation.
  DATA_VECTOR(log_index);
  DATA_IVECTOR(obs_year);
  DATA_IVECTOR(obs_age);
  DATA_IVECTOR(obs_q_key);         // index into log_q
  DATA_IVECTOR(obs_curve_key);     // index into a50 and log_spread, or -1
  DATA_IVECTOR(obs_vessel_key);    // index into log_vessel, or -1
  DATA_IVECTOR(obs_coverage_key);  // index into log_coverage, or -1
  DATA_IVECTOR(obs_sd_key);        // index into log_sd_index
  DATA_VECTOR(obs_timing);         // fraction of the year

  // One entry per index that is known for both the current and the initial area.
  DATA_VECTOR(log_area_ratio);
  DATA_IVECTOR(ratio_coverage_key);  // index into log_coverage
  DATA_IVECTOR(ratio_sd_key);        // index into log_sd_coverage

  DATA_IVECTOR(tagging_year);  // normal priors on mean F
  DATA_VECTOR(tagging_f);
  DATA_SCALAR(tagging_sd);
  DATA_IVECTOR(prior_q_key);  // each of these log q has a normal prior about 0
  DATA_SCALAR(prior_q_sd);

  PARAMETER(log_sd_m);
  PARAMETER_VECTOR(atanh_rho_m);  // across ages, then across years
  PARAMETER_VECTOR(log_median_f);
  PARAMETER_VECTOR(log_sd_f);
  PARAMETER_VECTOR(atanh_rho_f);    // across ages, then across years
  PARAMETER_VECTOR(log_initial_n);  // from the second age on
  PARAMETER_VECTOR(log_median_recruits);
  PARAMETER(log_sd_recruits);
  PARAMETER(atanh_rho_recruits);
  PARAMETER(log_sd_logit);
  PARAMETER(atanh_rho_logit);
  PARAMETER_VECTOR(log_q);
  PARAMETER_VECTOR(a50);
  PARAMETER_VECTOR(log_spread);  // a95 - a50
  PARAMETER_VECTOR(log_vessel);
  PARAMETER_VECTOR(log_coverage);
  PARAMETER_VECTOR(log_sd_coverage);
  PARAMETER_VECTOR(log_sd_index);
  PARAMETER_MATRIX(m_deviation);  // the last years, by state
  PARAMETER_MATRIX(log_f);
  PARAMETER_VECTOR(log_recruits);

  const int years = log_f.rows(), ages = log_f.cols(), oldest = ages - 1;
  const int first_m_year = years - m_deviation.rows();
  const int first_logit_year = years - catch_logit.rows();

  // The three processes.
  Type nll = ar1_by_ar1_nll(m_deviation, log_sd_m, Type(tanh(atanh_rho_m(0))),
                            Type(tanh(atanh_rho_m(1))));
  const vector<Type> inverse_sd_f = exp(-log_sd_f);
  matrix<Type> standardised_f(years, ages), recruit_deviation(years, 1);
  for (int y = 0; y < years; y++) {
    recruit_deviation(y, 0) = log_recruits(y) - log_median_recruits(recruitment_period(y));
    for (int a = 0; a < ages; a++) {
      standardised_f(y, a) =
          (log_f(y, a) - log_median_f(f_block(y, a))) * inverse_sd_f(f_sd_key(a));
    }
  }
  nll += ar1_by_ar1_nll(standardised_f, Type(0), Type(tanh(atanh_rho_f(0))),
                        Type(tanh(atanh_rho_f(1))));
  for (int a = 0; a < ages; a++) nll += Type(years) * log_sd_f(f_sd_key(a));
  nll += ar1_by_ar1_nll(recruit_deviation, log_sd_recruits, Type(0),
                        Type(tanh(atanh_rho_recruits)));

  // Numbers and catch. This year's survivors are next year's numbers, so that one
  // exponential serves both.
  const matrix<Type> f = log_f.array().exp().matrix();
  matrix<Type> z(years, ages), log_n(years + 1, ages), n(years + 1, ages);
  matrix<Type> logit_residual(catch_logit.rows(), oldest);
  for (int a = 1; a < ages; a++) {
    log_n(0, a) = log_initial_n(a - 1);
    n(0, a) = exp(log_n(0, a));
  }
  for (int y = 0; y < years; y++) {
    log_n(y, 0) = log_recruits(y);
    n(y, 0) = exp(log_recruits(y));
    Type older = 0, landings = 0, plus_group = 0;
    for (int a = oldest; a >= 0; a--) {
      Type m = m_baseline(a);
      if (y >= first_m_year && m_state(a) >= 0) m *= exp(m_deviation(y - first_m_year, m_state(a)));
      z(y, a) = f(y, a) + m;
      const Type log_survivors = log_n(y, a) - z(y, a), survivors = exp(log_survivors);
      if (a >= oldest - 1) {
        plus_group += survivors;
      } else {
        log_n(y + 1, a + 1) = log_survivors;
        n(y + 1, a + 1) = survivors;
      }

      const Type caught = (n(y, a) - survivors) * (f(y, a) / z(y, a));
      if (y >= first_logit_year && a < oldest) {
        const int row = y - first_logit_year;
        logit_residual(row, a) = log(caught / older) - catch_logit(row, a);
      }
      older += caught;
      landings += caught * catch_weight(a);
    }
    n(y + 1, oldest) = plus_group;
    log_n(y + 1, oldest) = log(plus_group);

    const Type log_predicted = log(landings);
    const int bounded = y - log_landings.size();
    nll += bounded < 0
               ? normal_nll(Type(log_predicted - log_landings(y)), landings_sd)
               : censored_nll(log_predicted, log_lower(bounded), log_upper(bounded), edge_sd);
  }
  nll += ar1_by_ar1_nll(logit_residual, log_sd_logit, Type(tanh(atanh_rho_logit)), Type(0));

  // Surveys. The brackets keep what has no random effect out of the inner Hessian.
  matrix<Type> log_selectivity(a50.size(), ages);
  for (int k = 0; k < a50.size(); k++) {
    const Type slope = Type(std::log(19.0)) * exp(-log_spread(k));
    for (int a = 0; a < ages; a++) {
      log_selectivity(k, a) = -log(Type(1) + exp(slope * (a50(k) - age(a))));
    }
  }
  PooledNormal<Type> surveys(log_sd_index);
  for (int i = 0; i < log_index.size(); i++) {
    const int y = obs_year(i), a = obs_age(i);
    Type log_catchability = log_q(obs_q_key(i));
    if (obs_curve_key(i) >= 0) log_catchability += log_selectivity(obs_curve_key(i), a);
    if (obs_vessel_key(i) >= 0) log_catchability += log_vessel(obs_vessel_key(i));
    if (obs_coverage_key(i) >= 0) log_catchability -= log_coverage(obs_coverage_key(i));
    surveys.add(obs_sd_key(i),
                log_n(y, a) - obs_timing(i) * z(y, a) - (log_index(i) - log_catchability));
  }
  nll += surveys.nll();

  PooledNormal<Type> coverage(log_sd_coverage);
  for (int i = 0; i < log_area_ratio.size(); i++) {
    coverage.add(ratio_sd_key(i), log_area_ratio(i) - log_coverage(ratio_coverage_key(i)));
  }
  nll += coverage.nll();

  // Priors, and the reported series. The tape optimiser drops what only the report needs.
  vector<Type> fbar(years), log_ssb(years), log_fbar(years);
  for (int y = 0; y < years; y++) {
    Type ssb = 0, f_sum = 0;
    for (int a = 0; a < ages; a++) ssb += mature_weight(a) * n(y, a);
    for (int j = 0; j < fbar_ages.size(); j++) f_sum += f(y, fbar_ages(j));
    fbar(y) = f_sum / Type(fbar_ages.size());
    log_ssb(y) = log(ssb);
    log_fbar(y) = log(fbar(y));
  }
  for (int i = 0; i < tagging_year.size(); i++) {
    nll += normal_nll(Type(fbar(tagging_year(i)) - tagging_f(i)), tagging_sd);
  }
  for (int i = 0; i < prior_q_key.size(); i++) nll += normal_nll(log_q(prior_q_key(i)), prior_q_sd);

  const vector<Type> log_recruitment = log_recruits;
  ADREPORT(log_ssb);
  ADREPORT(log_fbar);
  ADREPORT(log_recruitment);

  return nll;
}
