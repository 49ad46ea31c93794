# Zhu et al., "MixSeq: Connecting Macroscopic Time Series Forecasting with Microscopic Time Series
# Data", 2021. All are means of 5 trials.
toys: # Table 1: SMAPE by process and number of clusters
  gp: {3: {macro: 0.0263, clustered: 0.0210}, 5: {macro: 0.0242, clustered: 0.0198}}
  arma: {3: {macro: 0.5870, clustered: 0.3590}, 5: {macro: 0.5940, clustered: 0.3840}}
rand: # Table 2, by number of clusters
  arma:
    mixarma: {2: 0.9982, 3: 0.9509}
    mixseq: {2: 0.9915, 3: 0.9540}
    mixseq-infer: {2: 0.9929, 3: 0.9544}
  deepar:
    mixarma: {2: 0.7995, 3: 0.7687}
    mixseq: {2: 0.9986, 3: 0.8460}
    mixseq-infer: {2: 0.9982, 3: 0.8460}
cohort_count: {1: 0.807, 2: 0.774, 3: 0.731, 5: 0.756} # Section 5.3: SMAPE
clusterers: [macro, dtcr, mixarma, mixseq] # The columns of the lists below
totals: # Tables 4 and 5
  rossmann:
    smape_half:
      arma: [0.2739, 0.2735, 0.2736, 0.2733]
      prophet: [0.1904, 0.1738, 0.1743, 0.1743]
      deepar: [0.1026, 0.1626, 0.1143, 0.0975]
      tcn: [0.1085, 0.1353, 0.1427, 0.1027]
      convtrans: [0.1028, 0.1731, 0.1022, 0.0961]
    r50:
      deepar: [0.1904, 0.2292, 0.1981, 0.1857]
      tcn: [0.1866, 0.2023, 0.1861, 0.1728]
      convtrans: [0.1861, 0.2077, 0.1866, 0.1847]
    r90:
      deepar: [0.0869, 0.1432, 0.1300, 0.0987]
      tcn: [0.1005, 0.1633, 0.1160, 0.0997]
      convtrans: [0.0822, 0.0930, 0.0854, 0.0813]
  m5:
    smape_half:
      arma: [0.0540, 0.0544, 0.0541, 0.0543]
      prophet: [0.0271, 0.0271, 0.0269, 0.0267]
      deepar: [0.0278, 0.0410, 0.0319, 0.0298]
      tcn: [0.0412, 0.0447, 0.0395, 0.0358]
      convtrans: [0.0274, 0.0253, 0.0245, 0.0227]
    r50:
      deepar: [0.0548, 0.0787, 0.0624, 0.0582]
      tcn: [0.0790, 0.0847, 0.0762, 0.0694]
      convtrans: [0.0553, 0.0514, 0.0497, 0.0460]
    r90:
      deepar: [0.0289, 0.0627, 0.0582, 0.0445]
      tcn: [0.0635, 0.0805, 0.0789, 0.0508]
      convtrans: [0.0260, 0.0260, 0.0257, 0.0238]
  wiki-radflow:
    smape_half:
      arma: [0.0362, 0.0363, 0.0364, 0.0362]
      prophet: [0.0413, 0.0423, 0.0434, 0.0420]
      deepar: [0.0481, 0.0552, 0.0489, 0.0470]
      tcn: [0.0494, 0.0654, 0.0491, 0.0446]
      convtrans: [0.0471, 0.0497, 0.0466, 0.0440]
    r50:
      deepar: [0.0958, 0.1073, 0.0974, 0.0939]
      tcn: [0.0966, 0.1237, 0.0963, 0.0886]
      convtrans: [0.0968, 0.1029, 0.0961, 0.0901]
    r90:
      deepar: [0.0962, 0.1336, 0.1070, 0.0901]
      tcn: [0.1064, 0.1480, 0.1218, 0.0980]
      convtrans: [0.0589, 0.0531, 0.0594, 0.0516]
