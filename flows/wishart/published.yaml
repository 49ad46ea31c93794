# Ren and Barnett, "Autoregressive mixture models for clustering time series", 2022.

# Table 2: mean accuracy over 1,000 repetitions, by case. HSM was not run on unequal lengths.
repetitions: 1000
accuracy:
  "1": {acf: 0.711, pacf: 0.633, piccolo: 0.576, gmm: 0.6, hsm: 0.587, em1: 0.689, em2: 0.69}
  "2": {acf: 0.716, pacf: 0.639, piccolo: 0.577, gmm: 0.6, hsm: 0.585, em1: 0.692, em2: 0.692}
  "3": {acf: 0.781, pacf: 0.678, piccolo: 0.589, gmm: 0.745, em1: 0.881, em2: 0.881}
  "4": {acf: 0.738, pacf: 0.635, piccolo: 0.569, gmm: 0.654, hsm: 0.632, em1: 0.744, em2: 0.744}
  "5": {acf: 0.527, pacf: 0.548, piccolo: 0.576, gmm: 0.581, hsm: 0.51, em1: 0.712, em2: 0.712}
  "6": {acf: 0.525, pacf: 0.556, piccolo: 0.587, gmm: 0.524, em1: 0.838, em2: 0.838}

# Table 3: the five groups of Pennsylvania's counties, lags 1 to 7.
coefficients:
  - [0.3347, 0.1493, -0.0067, 0.0864, -0.0238, 0.1642, 0.2192]
  - [0.2, 0.086, 0.0683, 0.0498, 0.0888, 0.144, 0.1937]
  - [0.2641, 0.1449, 0.0773, 0.0615, 0.0031, 0.1451, 0.2035]
  - [-0.0089, -0.0332, 0.233, 0.0013, 0.062, -0.0661, -0.0107]
  - [0.1007, -0.0016, 0.1637, 0.0054, 0.1247, 0.0321, 0.0993]
first_standard_errors: [0.0198, 0.02, 0.0153, 0.0814, 0.0575]
