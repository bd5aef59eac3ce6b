// Pope's VPA with a plus group, tuned to indices by age with lognormal errors.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(landed);  // by year and age
  DATA_MATRIX(M);
  DATA_VECTOR(index);
  DATA_VECTOR(timing);
  DATA_IVECTOR(year);
  DATA_IVECTOR(age);
  DATA_IVECTOR(series);
  DATA_IVECTOR(survey);
  PARAMETER_VECTOR(log_F);  // in the last year; the plus group shares the last
  PARAMETER_VECTOR(log_q);
  PARAMETER_VECTOR(log_sigma);

  int last = landed.rows() - 1, plus = landed.cols() - 1;
  matrix<Type> N(last + 1, plus + 1), F(last + 1, plus + 1);
  for (int y = last; y >= 0; y--) {
    for (int a = 0; a <= plus; a++) {
      int own = std::min(a, plus - 1);
      if (y == last) {
        F(y, a) = exp(log_F(own));
      } else if (a == plus) {
        F(y, a) = F(y, own);
      } else {
        Type thinned = landed(y, a) * exp(-M(y, a) / 2);
        if (a == plus - 1) thinned += landed(y, plus) * exp(-M(y, plus) / 2);
        F(y, a) = log(1 + thinned / N(y + 1, a + 1));
      }
      if (y == last || a >= plus - 1)
        N(y, a) = landed(y, a) * exp(M(y, a) / 2) / (1 - exp(-F(y, a)));
      else
        N(y, a) = N(y + 1, a + 1) * exp(M(y, a)) + landed(y, a) * exp(M(y, a) / 2);
    }
  }
  vector<Type> sigma = exp(log_sigma);
  Type nll = 0;
  for (int i = 0; i < index.size(); i++) {
    int y = year(i), a = age(i);
    Type z = (log(index(i)) - log_q(series(i)) - log(N(y, a)) + timing(i) * (F(y, a) + M(y, a))) / sigma(survey(i));
    nll += z * z / 2 + log_sigma(survey(i)) + (log(index(i)) + log(2 * M_PI) / 2);
  }
  return nll;
}
