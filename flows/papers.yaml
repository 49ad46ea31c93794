# What the results page says of each suite. `terms` are explained wherever they appear, in any
# case; a comma separates spellings of one term.
all:
  terms:
    ARI: "the adjusted Rand index, which is 1 for equal groupings and 0 for chance."
    Rand index, rand: "the share of pairs of series on which two groupings agree."
    K: "the number of cohorts."
    MAE: "the mean absolute error."
    MAPE: "the mean of each error over its true value."
    MASE: "the error over that of repeating the last season in the training data."
    RMSE: "the root of the mean squared error."
    SMAPE: "the mean of each error over the mean size of the true value and the forecast."
    SQL: "the loss of the quantiles, scaled as MASE is."
    WAPE: "all absolute errors over all absolute values."
    WQL: "the loss of the quantiles, weighted as WAPE is."
    shuffled: "a control, with cohorts of the same sizes whose members are drawn by lot."
    seasonal naive, seasonal-naive: "the forecast that repeats the last season."
    local-ar: "an autoregression for each series."
    pooled-ar: "one autoregression for many series."
    VAR: "an autoregression in which each series also reads the past of the others."

benchmark:
  finding: Any models on any data sets, with their scores side by side. It tests no claim.
  terms:
    cpagm: "a pooled-ar for each cohort, with each series in the cohort that predicts it best."

cluster_and_conquer:
  citation: "Pathak, Sen, Rao, Erichson, Jordan and Dhillon (2021), Cluster-and-Conquer: A Framework for Time-Series Forecasting"
  claim: >-
    Group series by their own autoregressions, let each read the past of its group, and a linear
    model rivals deep networks.
  finding: >-
    The theory holds, and learned cohorts win in simulation. On five real sets, four of them
    extracts, no general gain is shown over scalar AR (-1.3%) or over the same cohorts shuffled
    (-0.4%).
  terms:
    scalar AR, scalar-ar: "an autoregression for each series, with no cohorts."
    T: "the length of each series."
    separation: "the distance between the true groups' coefficients."
    algorithm-1: "the paper's method in the setting of its theory."
    clipped: "held at ±1 by the paper's simulation, whose series would otherwise explode."

cpagm:
  citation: "López-Oriona, Montero-Manso and Vilar, Clustering of time series based on forecasting performance of global models"
  claim: >-
    Put each series in the cohort whose model predicts it best, and both the groups and the
    forecasts beat those of other clusterings.
  finding: >-
    The simulation is reproduced. On M1 most of the published gain seems to repair a shared
    intercept; with our defaults, cohorts lower sMAPE by 9 to 10% on two of the three sets over five
    test periods.
  terms:
    CPAGM: "the paper's method: k-means with pooled autoregressions as centres."
    GMAP: "a pooled model for each of some random groups."
    GMFBC, gmfbc-log: "a pooled model for each group of series with similar summary features."
    KS: "k-Shape, which groups series by the correlation of their shapes."
    DTW: "k-means on shapes, with time stretched to fit (dynamic time warping)."
    LM: "an ARIMA model for each series, grouped by its coefficients."
    global: "one pooled model for all series, which is K = 1."
    l: "the number of lags."
    T: "the length of each series."
    N: "the number of series from each process."
    recipe: "the loss, scaling and intercept of the autoregressions."

wishart:
  citation: "Ren and Barnett (2022), Autoregressive Mixture Models for Clustering Time Series"
  claim: >-
    A mixture model of the series' autocovariances finds their groups, and each group's
    autoregression with valid standard errors.
  finding: >-
    Its simulation is reproduced but for one case, and its COVID-19 groups nearly so. Its count of
    five groups seems to come from a numerical underflow; we find four.
  terms:
    EM1, em1-normalised: "the paper's method, in which a series weighs as much as it is long."
    EM2: "the paper's second algorithm, which rescales the series' weights in each group."
    ACF: "groups by the distance between autocorrelations."
    PACF: "groups by the distance between partial autocorrelations."
    Piccolo: "groups by the distance between autoregressive coefficients."
    GMM: "a Gaussian mixture of autoregressive coefficients."
    HSM: "hierarchical spectral merger, which joins series with similar spectra."
    BIC: "the Bayesian information criterion, which chooses the number of groups."
    sandwich: "standard errors that allow for a model that is not exactly right."
    MA: "moving average, a process that no short autoregression describes exactly."
    accuracy: "the share of series that are put in their true group."

deepglo:
  citation: "Sen, Yu and Dhillon (2019), Think Globally, Act Locally"
  claim: >-
    A blend of shared factors and a network for each series beats either alone, and trains on raw
    series of very different sizes.
  finding: >-
    On raw data its network trains, as does a plain convolutional one, while LSTM and DeepAR fail
    even in 25 times the steps. At our small sizes the blend beats its own local network by 1.3% on
    PEMS07, and not reliably elsewhere.
  terms:
    leveled network, dln, local network: "the paper's two convolutions, for a series' level and for the rest."
    dln-mf: "the global model: a few basis series, which a leveled network forecasts."
    svd-dln: "a leveled network on the leading singular vectors."
    TCN: "a plain temporal convolutional network."
    LSTM: "a recurrent network."
    DeepAR: "a recurrent network that forecasts a distribution."
    TRMF: "a matrix factorisation whose factors follow autoregressions."
    attention: "the weights that blend the global and the local forecast."
    unnormalised: "trained on the raw values, with no scaling of each series."

mixseq:
  citation: "Zhu et al. (2021), MixSeq: Connecting Macroscopic Time Series Forecasting with Microscopic Time Series Data"
  claim: >-
    To forecast a total, cluster its parts with a mixture of networks, forecast each cohort's sum
    and add them up.
  finding: >-
    It recovers ARMA cohorts, as linear methods do. In one test period its cohorts lower the total's
    SMAPE by 6 to 14% against a direct forecast, but on Rossmann shuffled cohorts give most of that
    gain, and MixARMA's give more.
  terms:
    Macro: "forecasting the total directly, with no cohorts."
    MixARMA: "a mixture of linear models, the paper's simple rival."
    DTCR: "k-means on the codes of a recurrent autoencoder."
    ARMA: "a linear model of past values and past errors."
    GP: "a Gaussian process."
    ConvTrans: "a transformer with convolutional attention."
    DeepAR: "a recurrent network that forecasts a distribution."
    TCN: "a temporal convolutional network."
    R0.5, r50: "the loss of the median, relative to the true values."
    R0.9, r90: "the loss of the 90% quantile, relative to the true values."

atlas:
  finding: >-
    Every clusterer with every forecaster, on 39 real panels. On average, learned cohorts do no better
    than one model for all series, or than the same cohorts shuffled.
  terms:
    boosted: "gradient-boosted trees on top of a linear model."
    cpagm: "groups series by the pooled model that predicts them best."
    ar-graph: "Cluster-and-Conquer's groups, by each series' own autoregression."
    wishart: "groups by a mixture model of autocovariances."
    mixseq: "groups by a mixture of small transformers."
    feature-kmeans: "k-means on summary features."
    k-shape: "groups by the correlation of shapes."
    attributes: "the groups that the data itself names, such as a region."
    TCN: "a temporal convolutional network."
    heterogeneity: "how much the series' autocorrelations differ."
    origin, origins: "the last time that a forecast knows."

auto:
  finding: The default model against the usual tools, and on data with typos, steps and stops.
  terms:
    AutoETS, ets: "exponential smoothing, chosen for each series."
    MSTL: "exponential smoothing, after taking out several seasons."
    LightGBM: "gradient-boosted trees on lags."
    Chronos-2: "a large pretrained forecaster."

tiny:
  finding: Trains the small network that comes with the package, on simulated series.

scoreboard:
  finding: The default model on public benchmarks, beside the scores that others have published.
  terms:
    Chronos-2: "a large pretrained forecaster."
    TiRex: "a pretrained forecaster."
