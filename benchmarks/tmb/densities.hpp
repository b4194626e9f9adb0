// The densities that the templates share. Each keeps its full normal constant.
// Include this after TMB.hpp.

#pragma once

enum Correlation { INDEPENDENT = 0, COMPOUND = 1, AR1 = 2 };

const double HALF_LOG_2PI = 0.5 * std::log(2 * M_PI);

// Independent zero-mean normal residuals, pooled by the SD they share.
template <class Type>
class PooledNormal {
 public:
  explicit PooledNormal(const vector<Type>& log_sd)
      : log_sd_(log_sd), squares_(log_sd.size(), Type(0)), count_(log_sd.size(), 0) {}

  void add(int key, Type residual) {
    if (key < 0 || key >= log_sd_.size()) Rf_error("SD key %d has no parameter.", key);
    squares_[key] += residual * residual;
    count_[key]++;
  }

  Type nll() const {
    Type total = 0;
    for (int key = 0; key < log_sd_.size(); key++) {
      total += Type(count_[key]) * (log_sd_(key) + Type(HALF_LOG_2PI));
      total += Type(0.5) * exp(Type(-2) * log_sd_(key)) * squares_[key];
    }
    return total;
  }

 private:
  vector<Type> log_sd_;
  std::vector<Type> squares_;
  std::vector<int> count_;
};

// Negative log density of the yearly steps in log F. Both correlation matrices
// have a closed-form inverse and determinant, so nothing is factorised, and the
// AR1 precision stays tridiagonal in the Hessian.
template <class Type>
Type random_walk_nll(const matrix<Type>& log_f, const vector<Type>& log_sd, int correlation,
                     Type rho) {
  const int steps = log_f.rows() - 1, states = log_f.cols();
  if (states == 0) return Type(0);
  const vector<Type> inverse_sd = exp(-log_sd);

  // With z a year's standardised steps, z' R^-1 z is a weighted sum of two terms:
  //   independent  sum z[k]^2
  //   compound     sum z[k]^2                   and (sum z[k])^2
  //   AR1          sum (z[k] - rho z[k-1])^2    and z[0]^2
  Type first = 0, second = 0;
  vector<Type> z(states);
  for (int y = 0; y < steps; y++) {
    for (int k = 0; k < states; k++) z(k) = (log_f(y + 1, k) - log_f(y, k)) * inverse_sd(k);
    if (correlation == AR1) {
      for (int k = 1; k < states; k++) {
        const Type innovation = z(k) - rho * z(k - 1);
        first += innovation * innovation;
      }
      second += z(0) * z(0);
    } else {
      first += (z * z).sum();
      if (correlation == COMPOUND) {
        const Type total = z.sum();
        second += total * total;
      }
    }
  }

  const Type others = states - 1;
  Type quadratic = first, log_det = 0;
  if (correlation == AR1) {
    const Type variance = Type(1) - rho * rho;
    quadratic = first / variance + second;
    log_det = others * log(variance);
  } else if (correlation == COMPOUND) {
    // The eigenvalues of R: one along the vector of ones, the rest across it.
    const Type along = Type(1) + others * rho, across = Type(1) - rho;
    quadratic = (first - rho / along * second) / across;
    log_det = log(along) + others * log(across);
  }
  return Type(0.5) * quadratic +
         Type(steps) * (Type(0.5) * log_det + log_sd.sum() + Type(states * HALF_LOG_2PI));
}

// Negative log density of a stationary year-by-age field with
//   Cov(d[y, a], d[y-k, a-j]) = sd^2 age_rho^j year_rho^k.
// A constant zero for either correlation costs nothing on the tape.
template <class Type>
Type ar1_by_ar1_nll(const matrix<Type>& d, Type log_sd, Type age_rho, Type year_rho) {
  const int years = d.rows(), ages = d.cols();
  // Squared innovations, pooled by whether they are past the first year and the first age.
  Type squares[2][2] = {{Type(0), Type(0)}, {Type(0), Type(0)}};
  vector<Type> step(ages);
  for (int y = 0; y < years; y++) {
    for (int a = 0; a < ages; a++) {
      step(a) = y > 0 ? d(y, a) - year_rho * d(y - 1, a) : d(y, a);
      const Type innovation = a > 0 ? step(a) - age_rho * step(a - 1) : step(a);
      squares[y > 0][a > 0] += innovation * innovation;
    }
  }
  const Type age_variance = Type(1) - age_rho * age_rho;
  const Type year_variance = Type(1) - year_rho * year_rho;
  const Type quadratic = squares[0][0] + squares[0][1] / age_variance +
                         (squares[1][0] + squares[1][1] / age_variance) / year_variance;
  const Type log_det =
      Type(years * (ages - 1)) * log(age_variance) + Type(ages * (years - 1)) * log(year_variance);
  return Type(0.5) * (exp(Type(-2) * log_sd) * quadratic + log_det) +
         Type(years * ages) * (log_sd + Type(HALF_LOG_2PI));
}

extern "C" double Rf_pnorm5(double x, double mean, double sd, int lower_tail, int log_p);

// log(Phi(upper) - Phi(lower)), taken on the nearer tail so that it cannot underflow.
inline double log_normal_mass(double lower, double upper) {
  if (lower + upper > 0) return log_normal_mass(-upper, -lower);
  const double log_upper = ::Rf_pnorm5(upper, 0, 1, 1, 1);
  return log_upper + std::log1p(-std::exp(::Rf_pnorm5(lower, 0, 1, 1, 1) - log_upper));
}

// The same as one operation on the tape. Its derivatives need no choice of tail.
TMB_ATOMIC_VECTOR_FUNCTION(
    taped_log_normal_mass, 1, ty[0] = log_normal_mass(tx[0], tx[1]);
    , px[0] = -py[0] * exp(Type(-0.5) * tx[0] * tx[0] - Type(HALF_LOG_2PI) - ty[0]);
    px[1] = py[0] * exp(Type(-0.5) * tx[1] * tx[1] - Type(HALF_LOG_2PI) - ty[0]);)

// Negative log likelihood of a total that is known only to lie between soft bounds.
template <class Type>
Type censored_nll(Type log_predicted, Type log_lower, Type log_upper, Type edge_sd) {
  CppAD::vector<Type> edges(2);
  edges[0] = (log_lower - log_predicted) / edge_sd;
  edges[1] = (log_upper - log_predicted) / edge_sd;
  return -taped_log_normal_mass(edges)[0];
}
