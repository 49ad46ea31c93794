# Tables 1 to 4 of Pathak et al. (2021), without the standard deviations. Percentages are as printed.
# `measured` are the paper's own runs. `quoted` are those that it copies from `quoted_from`.
pems07:
  metrics: [mae, rmse, mape]
  measured:
    Cluster-and-Conquer: [1.99, 3.68, 4.52]
    Scalar AR: [2.13, 3.95, 4.88]
  quoted_from: Cao et al. (2020)
  quoted:
    StemGNN: [2.14, 4.01, 5.01]
    DCRNN: [2.25, 4.04, 5.30]
    ST-GCN: [2.25, 4.04, 5.26]
    LSTNet: [2.34, 4.26, 5.41]
    SFM: [2.75, 4.32, 6.6]
    DeepGLO: [3.01, 5.25, 6.2]
    TCN: [3.25, 5.51, 6.7]
    N-BEATS: [3.41, 5.52, 7.65]
    FC-LSTM: [3.57, 6.2, 8.6]
    DeepState: [3.95, 6.49, 7.9]
ecg:
  metrics: [mae, rmse, mape]
  measured:
    Cluster-and-Conquer: [0.023, 0.040, 5.39]
    Scalar AR: [0.024, 0.041, 5.67]
  quoted_from: Cao et al. (2020)
  quoted:
    StemGNN: [0.05, 0.07, 10.58]
    LSTNet: [0.08, 0.12, 12.74]
    N-BEATS: [0.08, 0.16, 12.428]
    DeepGLO: [0.09, 0.15, 12.45]
    DeepState: [0.09, 0.76, 19.21]
    TCN: [0.1, 0.3, 19.03]
    SFM: [0.17, 0.58, 11.9]
    GraphWaveNet: [0.19, 0.86, 19.67]
    FC-LSTM: [0.32, 0.54, 31.0]
electricity:
  metrics: [wape, mape, smape]
  measured:
    Cluster-and-Conquer: [7.97, 20.48, 10.8]
    Scalar AR: [8.11, 24.7, 11.2]
  quoted_from: Sen et al. (2019)
  quoted:
    DeepGLO: [8.2, 34.1, 12.1]
    DeepAR: [8.6, 25.9, 14.1]
    TCN (LeveledInit): [9.2, 23.7, 12.6]
    TRMF: [10.4, 28.0, 15.1]
    LSTM: [10.9, 26.4, 15.4]
    TCN: [14.7, 47.6, 15.6]
    Prophet: [19.7, 39.3, 22.1]
    SVD+TCN: [21.9, 43.7, 23.8]
traffic:
  metrics: [wape, mape, smape]
  measured:
    Cluster-and-Conquer: [14.0, 17.18, 13.68]
    Scalar AR: [15.9, 20.0, 15.72]
  quoted_from: Sen et al. (2019)
  quoted:
    DeepAR: [14.0, 20.1, 11.4]
    DeepGLO: [14.8, 16.8, 14.2]
    TCN (LeveledInit): [15.7, 20.1, 15.6]
    TRMF: [15.9, 22.6, 18.1]
    TCN: [20.4, 28.4, 23.6]
    LSTM: [27.0, 35.7, 26.3]
    Prophet: [30.3, 55.9, 42.0]
    SVD+TCN: [32.9, 68.7, 34.0]
