// Depletion by observed catch, with two pulses and lognormal errors. The pulses' steps can change without a new tape.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(landed);
  DATA_VECTOR(effort);
  DATA_MATRIX(prior);  // the log median and sdlog of each parameter
  DATA_SCALAR(use_priors);
  DATA_MATRIX(arrives);  // by step and pulse: 1 on its step
  DATA_UPDATE(arrives);
  PARAMETER_VECTOR(u);  // the logs of M, N0, q, the two pulses and sigma

  vector<Type> p = exp(u);
  Type N = p(1), half = exp(-p(0) / 2), survival = half * half, squares = 0, constant = 0;
  int n = 0;
  for (int t = 0; t < landed.size(); t++) {
    N += p(3) * arrives(t, 0) + p(4) * arrives(t, 1);
    if (effort(t) > 0) {
      Type residual = log(landed(t) / effort(t)) - (u(2) - p(0) / 2) - log(N);
      squares += residual * residual;
      constant += log(landed(t)) + log(2 * M_PI) / 2;
      n++;
    }
    N = N * survival - landed(t) * half;
  }
  Type nll = squares / (2 * p(5) * p(5)) + Type(n) * u(5) + constant;
  if (use_priors > 0)
    for (int k = 0; k < 6; k++) nll -= dnorm(u(k), prior(k, 0), prior(k, 1), true);
  return nll;
}
