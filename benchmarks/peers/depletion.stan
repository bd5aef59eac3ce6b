// The model of depletion.cpp, in the coordinates that squidjax samples: see DepletionKernel.place.
functions {
  // A value of about `size` above both 0 and `least`, and the log of its slope to log(size).
  vector above(real size, real least) {
    real root = sqrt(square(least) + 4 * square(size));
    return [(root + least) / 2, log(2 * square(size) / root)]';
  }
}
data {
  int n;
  int n_fished;
  vector[n] landed;
  vector[n] effort;
  int fished[n_fished];
  int pulse_step[2];
  real typical_cpue;
  matrix[6, 2] prior;
}
transformed data {
  vector[n_fished] log_cpue = log(landed[fished] ./ effort[fished]);
  real total_effort = sum(effort);
  int ends[4] = {1, pulse_step[1], pulse_step[2], n + 1};
}
parameters {
  vector[6] u;
}
transformed parameters {
  vector[6] p;  // M, N0, q, the two pulses and sigma
  real density = 0;
  {
    vector[n] N;
    real decline[2] = {exp(u[1] + prior[1, 1]) * n, exp(u[3] + prior[3, 1]) * total_effort};
    real shrink = 2 * sqrt(decline[1] * decline[2]) / sum(decline);
    real half = exp(-shrink * decline[1] / n / 2);
    real survival = square(half);
    real stock = 0;
    p[1] = shrink * decline[1] / n;
    p[3] = shrink * decline[2] / total_effort;
    p[6] = exp(u[6] + prior[6, 1]);
    for (k in 1:3) {
      int own = k == 1 ? 2 : k + 2;
      real needed = 0;
      vector[2] placed;
      for (t in 1:(ends[k + 1] - ends[k])) needed = (needed + landed[ends[k + 1] - t] * half) / survival;
      placed = above(typical_cpue / p[3] * exp(u[own]) / (k == 1 ? 1 : 2), needed - stock);
      p[own] = placed[1];
      density += placed[2] - log(placed[1]);
      stock += p[own];
      for (t in ends[k]:(ends[k + 1] - 1)) {
        N[t] = stock;
        stock = stock * survival - landed[t] * half;
      }
    }
    density += normal_lpdf(log_cpue | log(N[fished]) + log(p[3] * half), p[6]);
  }
}
model {
  target += density + normal_lpdf(log(p) | prior[:, 1], prior[:, 2]);
}
