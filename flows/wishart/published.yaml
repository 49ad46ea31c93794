# Ren and Barnett, "Autoregressive mixture models for clustering time series", 2022.

# Table 2: mean accuracy over 1,000 repetitions, by case. HSM was not run on unequal lengths.
accuracy:
  "1": {acf: 0.711, pacf: 0.633, piccolo: 0.576, gmm: 0.6, hsm: 0.587, em1: 0.689, em2: 0.69}
  "2": {acf: 0.716, pacf: 0.639, piccolo: 0.577, gmm: 0.6, hsm: 0.585, em1: 0.692, em2: 0.692}
  "3": {acf: 0.781, pacf: 0.678, piccolo: 0.589, gmm: 0.745, em1: 0.881, em2: 0.881}
  "4": {acf: 0.738, pacf: 0.635, piccolo: 0.569, gmm: 0.654, hsm: 0.632, em1: 0.744, em2: 0.744}
  "5": {acf: 0.527, pacf: 0.548, piccolo: 0.576, gmm: 0.581, hsm: 0.51, em1: 0.712, em2: 0.712}
  "6": {acf: 0.525, pacf: 0.556, piccolo: 0.587, gmm: 0.524, em1: 0.838, em2: 0.838}
# The standard deviation over the repetitions, which the paper calls the standard error.
deviation:
  "1": {acf: 0.058, pacf: 0.074, piccolo: 0.055, gmm: 0.074, hsm: 0.101, em1: 0.042, em2: 0.043}
  "2": {acf: 0.056, pacf: 0.076, piccolo: 0.056, gmm: 0.072, hsm: 0.1, em1: 0.045, em2: 0.044}
  "3": {acf: 0.126, pacf: 0.134, piccolo: 0.088, gmm: 0.084, em1: 0.02, em2: 0.02}
  "4": {acf: 0.065, pacf: 0.082, piccolo: 0.052, gmm: 0.102, hsm: 0.123, em1: 0.034, em2: 0.035}
  "5": {acf: 0.021, pacf: 0.034, piccolo: 0.037, gmm: 0.04, hsm: 0.011, em1: 0.032, em2: 0.031}
  "6": {acf: 0.02, pacf: 0.051, piccolo: 0.063, gmm: 0.018, em1: 0.023, em2: 0.023}

# Table 3: the five groups of Pennsylvania's counties, lags 1 to 7.
coefficients:
  - [0.3347, 0.1493, -0.0067, 0.0864, -0.0238, 0.1642, 0.2192]
  - [0.2, 0.086, 0.0683, 0.0498, 0.0888, 0.144, 0.1937]
  - [0.2641, 0.1449, 0.0773, 0.0615, 0.0031, 0.1451, 0.2035]
  - [-0.0089, -0.0332, 0.233, 0.0013, 0.062, -0.0661, -0.0107]
  - [0.1007, -0.0016, 0.1637, 0.0054, 0.1247, 0.0321, 0.0993]
standard_errors:
  - [0.0198, 0.0206, 0.0208, 0.0208, 0.0208, 0.0206, 0.0198]
  - [0.02, 0.0202, 0.0203, 0.0203, 0.0203, 0.0202, 0.02]
  - [0.0153, 0.0157, 0.0158, 0.0158, 0.0158, 0.0157, 0.0153]
  - [0.0814, 0.0812, 0.0811, 0.0833, 0.0811, 0.0812, 0.0814]
  - [0.0575, 0.0577, 0.0574, 0.0579, 0.0574, 0.0577, 0.0575]
