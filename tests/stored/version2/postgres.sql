CREATE SCHEMA version2;
CREATE TABLE version2.dbmine_arrows (
    cause text,
    effect text,
    kind text,
    evidence text,
    witness text,
    witnesses bigint,
    phi double precision,
    chi2 double precision,
    p double precision,
    log10_p double precision,
    adjusted_phi double precision,
    n_cause bigint,
    n_effect bigint,
    n_both bigint,
    stability double precision,
    n bigint
);
CREATE TABLE version2.dbmine_ccc (
    a text,
    b text,
    c text,
    phi_ab double precision,
    phi_bc double precision,
    phi_ac double precision,
    n_abc bigint,
    chi2 double precision,
    df bigint,
    p double precision,
    structure text,
    log10_p double precision,
    adjusted_phi_ab double precision,
    adjusted_phi_bc double precision,
    adjusted_phi_ac double precision
);
CREATE TABLE version2.dbmine_ccu (
    a text,
    b text,
    effect text,
    phi_a double precision,
    phi_b double precision,
    chi2_ab double precision,
    n_abc bigint,
    chi2 double precision,
    df bigint,
    p double precision,
    log10_p double precision,
    adjusted_phi_a double precision,
    adjusted_phi_b double precision
);
CREATE TABLE version2.dbmine_confounders (
    a text,
    b text,
    confounder text,
    phi double precision,
    partial_phi double precision,
    phi_ac double precision,
    phi_bc double precision,
    phi_with double precision,
    phi_without double precision,
    simpson boolean,
    p double precision,
    log10_p double precision,
    chi2 double precision,
    df bigint,
    n_a bigint,
    n_b bigint,
    n_ab bigint,
    n_c bigint,
    n_ac bigint,
    n_bc bigint,
    n_abc bigint,
    groups text,
    significant boolean,
    n bigint
);
CREATE TABLE version2.dbmine_items (
    item text,
    count bigint,
    support double precision
);
CREATE TABLE version2.dbmine_links (
    a text,
    b text,
    relation text,
    direction text,
    stability double precision,
    strength double precision,
    odds_ratio double precision,
    odds_ratio_low double precision,
    odds_ratio_high double precision,
    extra_baskets double precision,
    n_a bigint,
    n_b bigint,
    n_ab bigint,
    group_a text,
    group_b text,
    chi2 double precision,
    df bigint,
    p double precision,
    log10_p double precision,
    n bigint,
    cells text
);
CREATE TABLE version2.dbmine_pairs (
    a text,
    b text,
    edge text,
    n_a bigint,
    n_b bigint,
    n_ab bigint,
    phi double precision,
    lift double precision,
    chi2 double precision,
    p double precision,
    log10_p double precision,
    adjusted_phi double precision,
    n bigint
);
CREATE TABLE version2.dbmine_rules (
    body text[],
    head text,
    count bigint,
    support double precision,
    confidence double precision,
    lift double precision,
    leverage double precision,
    conviction double precision,
    phi double precision,
    chi2_norm double precision,
    chi2 double precision,
    p double precision,
    log10_p double precision
);
CREATE TABLE version2.dbmine_run (
    version text,
    format_version bigint,
    command text,
    started text,
    source text,
    engine text,
    options text,
    thresholds text,
    adjusted_for text,
    baskets bigint,
    items bigint,
    rows_dropped text,
    columns text,
    budget_words bigint,
    passes bigint,
    largest_pass_words bigint,
    pair_requests bigint,
    strong_pairs bigint,
    triple_candidates bigint,
    triple_requests bigint,
    rows text,
    seconds double precision,
    notes text,
    warnings text,
    snapshot text
);
INSERT INTO version2.dbmine_arrows VALUES ('i1', 'i3', 'one-way', 'leaf', NULL, 0, 0.44448138629988837, 790.2548110682824, 7.09343805018482e-174, -173.14914321977875, NULL, 1782, 1251, 967, 1, 4000);
INSERT INTO version2.dbmine_arrows VALUES ('i0', 'i5', 'one-way', 'ccu', 'i1', 1, -0.2550349329827933, 260.17126816615144, 1.5746492024838837e-58, -57.8028161824422, NULL, 2092, 224, 0, 0.739, 4000);
INSERT INTO version2.dbmine_arrows VALUES ('i0', 'i2', 'one-way', 'ccu', 'i1', 1, -0.24336756416341945, 236.91108514734432, 1.8545761875048926e-53, -52.73175532079678, NULL, 2092, 205, 0, 0.67, 4000);
INSERT INTO version2.dbmine_arrows VALUES ('i1', 'i5', 'one-way', 'ccu', 'i0', 1, -0.21831375284884927, 190.64357873179378, 2.300662572516004e-43, -42.63814707261349, NULL, 1782, 224, 0, 0.739, 4000);
INSERT INTO version2.dbmine_arrows VALUES ('i1', 'i2', 'one-way', 'ccu', 'i0', 1, -0.2083263089993395, 173.5994040851531, 1.2107867421220004e-39, -38.91693234312906, NULL, 1782, 205, 0, 0.555, 4000);
INSERT INTO version2.dbmine_ccc VALUES ('i3', 'i1', 'i4', 0.44448138629988837, 0.461518596368693, 0.20796542446684146, 616, 1.6494440130945849, 2, 0.43835683585865004, 'unknown', -0.3581722165476666, NULL, NULL, NULL);
INSERT INTO version2.dbmine_ccc VALUES ('i4', 'i1', 'i5', 0.461518596368693, -0.21831375284884927, -0.10591617173540199, 0, 0.17377736724798862, 1, 0.6767763314486621, 'unknown', -0.1695548380615001, NULL, NULL, NULL);
INSERT INTO version2.dbmine_ccc VALUES ('i2', 'i1', 'i4', -0.2083263089993395, 0.461518596368693, -0.09086326216573684, 0, 0.18134127122997462, 1, 0.6702230981649426, 'unknown', -0.17378060897953493, NULL, NULL, NULL);
INSERT INTO version2.dbmine_ccc VALUES ('i3', 'i1', 'i6', 0.44448138629988837, 0.15126668115930075, 0.0756652714366404, 579, 2.8560378130061848, 2, 0.23978348551525805, 'unknown', -0.6201807311478087, NULL, NULL, NULL);
INSERT INTO version2.dbmine_ccc VALUES ('i3', 'i4', 'i6', 0.20796542446684146, 0.4153663901582752, 0.0756652714366404, 521, 0.712380076453732, 2, 0.7003395163083523, 'unknown', -0.15469136811083628, NULL, NULL, NULL);
INSERT INTO version2.dbmine_ccu VALUES ('i0', 'i1', 'i3', -0.06723164377389149, 0.44448138629988837, 0.1995731926686024, 498, 29.91428374708328, 2, 3.192977213824425e-07, -6.4958041807232005, NULL, NULL);
INSERT INTO version2.dbmine_confounders VALUES ('i1', 'i6', 'i4', 0.15126668115930075, -0.050103510873860564, 0.461518596368693, 0.4153663901582752, -0.06176521744585798, -0.04375651393026779, true, 0.0049204418019306, -2.3079959005809556, 10.628713910738153, 2, 1782, 2078, 1076, 1563, 1144, 1217, 873, NULL, false, 4000);
INSERT INTO version2.dbmine_items VALUES ('i0', 2092, 0.523);
INSERT INTO version2.dbmine_items VALUES ('i6', 2078, 0.5195);
INSERT INTO version2.dbmine_items VALUES ('i9', 2069, 0.51725);
INSERT INTO version2.dbmine_items VALUES ('i1', 1782, 0.4455);
INSERT INTO version2.dbmine_items VALUES ('i8', 1588, 0.397);
INSERT INTO version2.dbmine_links VALUES ('i1', 'i4', 'together', NULL, NULL, 0.461518596368693, 7.698790223026911, 6.667527319822501, 8.88955801080282, 447.6835, 1782, 1563, 1144, NULL, NULL, 851.9976591765144, 1, 2.674678727788691e-187, -186.5727283763074, 4000, NULL);
INSERT INTO version2.dbmine_links VALUES ('i1', 'i3', 'together', 'a->b', 1, 0.44448138629988837, 8.079918776462456, 6.915899406017825, 9.439854977853374, 409.6795, 1782, 1251, 967, NULL, NULL, 790.2548110682824, 1, 7.09343805018482e-174, -173.14914321977875, 4000, NULL);
INSERT INTO version2.dbmine_links VALUES ('i4', 'i6', 'together', NULL, NULL, 0.4153663901582752, 6.438245621101958, 5.566674921836807, 7.446277582158715, 405.0215, 1563, 2078, 1217, NULL, NULL, 690.116952292466, 1, 4.215601470433706e-152, -151.3751404526751, 4000, NULL);
INSERT INTO version2.dbmine_links VALUES ('i0', 'i5', 'apart', 'a->b', 0.739, 0.2550349329827933, 0, 0, 0.03148797676620063, -117.152, 2092, 224, 0, NULL, NULL, 260.17126816615144, 1, 1.5746492024838837e-58, -57.8028161824422, 4000, NULL);
INSERT INTO version2.dbmine_links VALUES ('i0', 'i2', 'apart', 'a->b', 0.67, 0.24336756416341945, 0, 0, 0.0344063746128241, -107.215, 2092, 205, 0, NULL, NULL, 236.91108514734432, 1, 1.8545761875048926e-53, -52.73175532079678, 4000, NULL);
INSERT INTO version2.dbmine_pairs VALUES ('i1', 'i4', 'C', 1782, 1563, 1144, 0.461518596368693, 1.642931052186757, 851.9976591765144, 2.674678727788691e-187, -186.5727283763074, NULL, 4000);
INSERT INTO version2.dbmine_pairs VALUES ('i1', 'i3', 'C', 1782, 1251, 967, 0.44448138629988837, 1.7350877995695475, 790.2548110682824, 7.09343805018482e-174, -173.14914321977875, NULL, 4000);
INSERT INTO version2.dbmine_pairs VALUES ('i4', 'i6', 'C', 1563, 2078, 1217, 0.4153663901582752, 1.4988081580977821, 690.116952292466, 4.215601470433706e-152, -151.3751404526751, NULL, 4000);
INSERT INTO version2.dbmine_pairs VALUES ('i0', 'i5', 'C', 2092, 224, 0, -0.2550349329827933, 0, 260.17126816615144, 1.5746492024838837e-58, -57.8028161824422, NULL, 4000);
INSERT INTO version2.dbmine_pairs VALUES ('i0', 'i2', 'C', 2092, 205, 0, -0.24336756416341945, 0, 236.91108514734432, 1.8545761875048926e-53, -52.73175532079678, NULL, 4000);
INSERT INTO version2.dbmine_rules VALUES ('{i1,i6}', 'i4', 873, 0.21825, 0.8113382899628253, 2.0763615865971214, 0.11313825, 3.229325123152709, 0.5229105043424187, 0.2734353955516427, 1093.741582206571, 7.570414182809806e-240, -239.1208803592862);
INSERT INTO version2.dbmine_rules VALUES ('{i1}', 'i4', 1144, 0.286, 0.6419753086419753, 1.642931052186757, 0.11192087499999998, 1.7016982758620687, 0.461518596368693, 0.2129994147941286, 851.9976591765144, 2.674678727788691e-187, -186.5727283763074);
INSERT INTO version2.dbmine_rules VALUES ('{i4}', 'i1', 1144, 0.286, 0.7319257837492003, 1.642931052186757, 0.11192087499999998, 2.0684570405727922, 0.461518596368693, 0.2129994147941286, 851.9976591765144, 2.674678727788691e-187, -186.5727283763074);
INSERT INTO version2.dbmine_rules VALUES ('{i1}', 'i3', 967, 0.24175, 0.542648709315376, 1.7350877995695475, 0.102419875, 1.5026742331288343, 0.44448138629988837, 0.19756370276707058, 790.2548110682824, 7.09343805018482e-174, -173.14914321977875);
INSERT INTO version2.dbmine_rules VALUES ('{i3}', 'i1', 967, 0.24175, 0.7729816147082335, 1.7350877995695475, 0.102419875, 2.442533450704225, 0.44448138629988837, 0.19756370276707058, 790.2548110682824, 7.09343805018482e-174, -173.14914321977875);
INSERT INTO version2.dbmine_run VALUES ('0.2.0', 2, 'mine', '2026-12-24T12:14:15+00:00', 'sales', 'postgres', '{"table": "sales", "basket": ["basket"], "item": "item", "alpha_independent": 0.05, "adjust_size": "off", "leaf": ["i3"], "theta": 0.03, "top": 5}', '{"min_count": 4, "theta": 0.03, "dependent_p": 0.0011111111111111111, "common_effect_p": 0.05, "alpha": 0.05, "correction": "bonferroni", "alpha_independent": 0.05, "alpha_conditional": 0.05, "min_phi": 0.01, "min_expected": 5.0, "strict": true}', '[]', 4000, 10, '{"no item (the basket still counts)": 64}', '{}', 16777216, 7, 92, 45, 23, 183, 173, '{"items": 5, "pairs": 5, "ccc": 5, "ccu": 1, "links": 5, "arrows": 5, "confounders": 1, "rules": 5}', 0.362, '["Left out 64 rows: no item (the basket still counts).", "4,000 baskets; 10 items are in at least 4 of them."]', '[]', '{}');
