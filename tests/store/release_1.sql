BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0001');
CREATE TABLE application_versions (
    version_id TEXT NOT NULL PRIMARY KEY,
    version_name TEXT NOT NULL UNIQUE,
    version_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
, "application_name" TEXT DEFAULT NULL);
INSERT INTO "application_versions" VALUES('55950b67-5ddd-4ab1-b89f-55fc2ad8d893','1',1797630986000,1797630986000,'volscore');
CREATE TABLE datasets (
	id TEXT NOT NULL, 
	owner TEXT NOT NULL, 
	name TEXT NOT NULL, 
	created_at DATETIME NOT NULL, 
	format_version INTEGER NOT NULL, 
	summary JSON NOT NULL, 
	content BLOB NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "datasets" VALUES('e642ea11-de68-44bb-b5bf-2968675d7ab7','local','prices','2026-12-18 21:56:26.774150',1,'{"rows": 28, "first_date": "2024-01-01", "last_date": "2024-01-28", "columns": [{"name": "Close", "missing": 0}], "notes": ["Fields are separated by commas.", "The columns'' names are on line 1.", "The dates are in column ''Date''."]}',X'7B2276657273696F6E223A20312C2022726F7773223A2032382C2022636F6C756D6E73223A205B22436C6F7365225D2C20226461746573223A207B226461696C79223A20747275652C20226F666673657473223A2066616C73657D7D0A00000000008059400000000000005A4000000000004059400000000000C05940000000000000594000000000008059400000000000005A4000000000004059400000000000C05940000000000000594000000000008059400000000000005A4000000000004059400000000000C05940000000000000594000000000008059400000000000005A4000000000004059400000000000C05940000000000000594000000000008059400000000000005A4000000000004059400000000000C05940000000000000594000000000008059400000000000005A40000000000040594000202110D70D06000080F82DEB0D060000E0CF4BFF0D06000040A769130E060000A07E87270E0600000056A53B0E060000602DC34F0E060000C004E1630E06000020DCFE770E06000080B31C8C0E060000E08A3AA00E060000406258B40E060000A03976C80E060000001194DC0E06000060E8B1F00E060000C0BFCF040F0600002097ED180F060000806E0B2D0F060000E04529410F060000401D47550F060000A0F464690F06000000CC827D0F06000060A3A0910F060000C07ABEA50F0600002052DCB90F0600008029FACD0F060000E00018E20F06000040D835F60F0600');
CREATE TABLE dbos_migrations (version INTEGER NOT NULL PRIMARY KEY);
INSERT INTO "dbos_migrations" VALUES(142);
CREATE TABLE "durable_object_state" (
    "application_name" TEXT NOT NULL,
    "object_name" TEXT NOT NULL,
    "object_id" TEXT NOT NULL,
    "key" TEXT NOT NULL,
    "value" TEXT NOT NULL,
    "serialization" TEXT,
    "updated_at" INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    PRIMARY KEY ("application_name", "object_name", "object_id", "key")
);
CREATE TABLE "external_objects" (
    "object_key" TEXT NOT NULL,
    "store_id" TEXT NOT NULL,
    "workflow_uuid" TEXT NOT NULL,
    "created_at" INTEGER NOT NULL,
    PRIMARY KEY ("store_id", "object_key")
);
CREATE TABLE notifications (
    message_uuid TEXT NOT NULL DEFAULT (hex(randomblob(16))) PRIMARY KEY,
    destination_uuid TEXT NOT NULL,
    topic TEXT,
    message TEXT NOT NULL,
    created_at_epoch_ms INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000), "serialization" TEXT DEFAULT NULL, "consumed" BOOLEAN NOT NULL DEFAULT FALSE, consumed_by_function_id INTEGER,
    FOREIGN KEY (destination_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE "operation_outputs" (
    workflow_uuid TEXT NOT NULL,
    function_id INTEGER NOT NULL,
    function_name TEXT NOT NULL DEFAULT '',
    output TEXT,
    error TEXT,
    child_workflow_id TEXT,
    started_at_epoch_ms INTEGER,
    completed_at_epoch_ms INTEGER,
    serialization TEXT,
    application_name TEXT DEFAULT NULL,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    PRIMARY KEY (workflow_uuid, function_id)
);
CREATE TABLE queues (
    queue_id TEXT PRIMARY KEY DEFAULT (hex(randomblob(16))),
    name TEXT NOT NULL UNIQUE,
    concurrency INTEGER,
    worker_concurrency INTEGER,
    rate_limit_max INTEGER,
    rate_limit_period_sec REAL,
    priority_enabled BOOLEAN NOT NULL DEFAULT FALSE,
    partition_queue BOOLEAN NOT NULL DEFAULT FALSE,
    polling_interval_sec REAL NOT NULL DEFAULT 1.0,
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    updated_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
, "application_name" TEXT DEFAULT NULL, "partition_concurrency" INTEGER DEFAULT NULL, "partition_worker_concurrency" INTEGER DEFAULT NULL, "partition_rate_limit_max" INTEGER DEFAULT NULL, "partition_rate_limit_period_sec" REAL DEFAULT NULL);
INSERT INTO "queues" VALUES('F8DFEC8D5A95DC3652B3B2C0E16D4E2D','chunks',NULL,2,NULL,NULL,1,0,0.05,1797630986000,1797630986573,'volscore',NULL,NULL,NULL,NULL);
CREATE TABLE run_chunks (
	run_id TEXT NOT NULL, 
	position INTEGER NOT NULL, 
	content BLOB NOT NULL, 
	PRIMARY KEY (run_id, position), 
	FOREIGN KEY(run_id) REFERENCES runs (id) ON DELETE CASCADE
);
CREATE TABLE run_requests (
	run_id TEXT NOT NULL, 
	content TEXT NOT NULL, 
	PRIMARY KEY (run_id), 
	FOREIGN KEY(run_id) REFERENCES runs (id) ON DELETE CASCADE
);
INSERT INTO "run_requests" VALUES('d6d7f327-a384-4cca-a6f3-64550ce8dc61','{"label":"evaluation","seed":0,"returns":[0.3,-1.1,0.6,2.1,-1.8,1.4,-0.9,0.2,0.5,-0.3,0.8,-0.4],"prices":null,"scale":1.0,"dates":null,"realized_variance":null,"high":null,"low":null,"dataset_id":null,"target":"variance","proxy":{"kind":"squared_return"},"losses":[{"kind":"qlike"},{"kind":"mse"}],"cumulative":false,"benchmark":"ewma","level":0.05,"dm":{"variance":"auto","lags":null,"small_sample":true},"resamples":2000,"analyses":[],"forecasts":[{"name":"desk","values":[0.7,0.8,0.9,1.6,2.4,2.1,1.5,0.9,0.6,0.5,0.5,0.5],"unit":"variance","periods_per_year":null,"lag":0},{"name":"ewma","values":[1.0,0.9,1.0,0.9,1.1,1.3,1.3,1.3,1.2,1.1,1.1,1.1],"unit":"variance","periods_per_year":null,"lag":0}],"horizon":1}');
INSERT INTO "run_requests" VALUES('69967926-ef29-40a5-8ebd-bc11250e9be8','{"label":"forecast","seed":0,"returns":[0.1,-0.1,0.6,0.1,-0.5,0.3,1.1,0.8,-0.6,-1.1,-0.6,0.0,-2.1,-0.3,-1.5,-0.9,-0.6,-0.3,0.4,1.0,-0.1,1.2,-0.6,0.3,0.8,0.1,-0.6,-0.7,-0.4,0.2,-0.7,-0.2,-0.1,0.4,0.1,0.2,-0.4,-0.1,0.5,0.9,-0.9,1.2,1.2,0.8,0.3,-0.3,1.3,2.0,2.3,2.0,0.6,-1.9,0.0,1.0,-1.8,0.6,0.6,0.9,-1.4,-0.8,-0.5,-1.3,2.0,-0.7,0.4,-0.3,1.7,1.6,0.8,-2.7,0.1,1.0,1.4,-0.8,2.3,-2.0,-1.1,1.4,0.1,2.7,0.3,-1.0,-0.5,-1.5,-1.7,0.9,0.8,1.6,-1.0,2.1,-0.4,2.1,-0.6,-1.0,0.3,1.2,0.2,-0.6,-1.4,-1.5,0.6,1.1,-0.2,-1.1,0.9,-1.3,-0.8,0.6,-2.2,0.5,-0.7,0.1,-0.1,0.2,0.6,-0.6,1.1,0.6,0.7,0.9],"prices":null,"scale":1.0,"dates":null,"realized_variance":null,"high":null,"low":null,"dataset_id":null,"model":{"kind":"garch","name":null,"mean":"constant","distribution":{"kind":"normal"},"parameters":[],"arch_lags":1,"select_order":null,"garch_lags":1},"target":"return","proxy":{"kind":"squared_return"},"horizon":1,"cumulative":false,"losses":[{"kind":"linex","a":0.5},{"kind":"linlin","under":0.95,"over":0.05}],"conditioning":"conditional","multi_step":"exact","tail_probabilities":[0.01],"paths":100000}');
INSERT INTO "run_requests" VALUES('68fa49d1-b4d2-4cb4-b0a8-757b690fd788','{"label":"var_evaluation","seed":0,"returns":[0.3,-1.1,0.6,2.1,-2.2,1.4,-0.9,0.2,0.5,-0.3],"prices":null,"scale":1.0,"dates":null,"realized_variance":null,"high":null,"low":null,"dataset_id":null,"probability":0.05,"sign":"loss","forecasts":[{"name":"desk","value_at_risk":[1.4,1.5,1.6,1.5,2.0,2.4,2.0,1.6,1.3,1.2],"expected_shortfall":[1.8,1.9,2.0,1.9,2.5,3.0,2.5,2.0,1.6,1.5],"lag":0}],"horizon":1,"cumulative":false,"benchmark":"desk","level":0.05,"dm":{"variance":"auto","lags":null,"small_sample":true},"resamples":2000}');
INSERT INTO "run_requests" VALUES('30d09ac6-960b-4da8-b906-9dbc0cc6aafe','{"label":"backtest","seed":0,"returns":[0.1,-0.1,0.6,0.1,-0.5,0.3,1.1,0.8,-0.6,-1.1,-0.6,0.0,-2.1,-0.3,-1.5,-0.9,-0.6,-0.3,0.4,1.0,-0.1,1.2,-0.6,0.3,0.8,0.1,-0.6,-0.7,-0.4,0.2,-0.7,-0.2,-0.1,0.4,0.1,0.2,-0.4,-0.1,0.5,0.9,-0.9,1.2,1.2,0.8,0.3,-0.3,1.3,2.0,2.3,2.0,0.6,-1.9,0.0,1.0,-1.8,0.6,0.6,0.9,-1.4,-0.8,-0.5,-1.3,2.0,-0.7,0.4,-0.3,1.7,1.6,0.8,-2.7,0.1,1.0,1.4,-0.8,2.3,-2.0,-1.1,1.4,0.1,2.7,0.3,-1.0,-0.5,-1.5,-1.7,0.9,0.8,1.6,-1.0,2.1,-0.4,2.1,-0.6,-1.0,0.3,1.2,0.2,-0.6,-1.4,-1.5,0.6,1.1,-0.2,-1.1,0.9,-1.3,-0.8,0.6,-2.2,0.5,-0.7,0.1,-0.1,0.2,0.6,-0.6,1.1,0.6,0.7,0.9],"prices":null,"scale":1.0,"dates":null,"realized_variance":null,"high":null,"low":null,"dataset_id":null,"target":"variance","proxy":{"kind":"squared_return"},"losses":[{"kind":"qlike"},{"kind":"mse"}],"cumulative":false,"benchmark":"ewma","level":0.05,"dm":{"variance":"auto","lags":null,"small_sample":true},"resamples":2000,"analyses":[],"models":[{"kind":"garch","name":"garch","predictor":{"kind":"mean"},"mean":"constant","distribution":{"kind":"normal"},"parameters":[],"arch_lags":1,"select_order":null,"garch_lags":1},{"kind":"riskmetrics","name":"ewma","predictor":{"kind":"mean"},"decay":0.94}],"forecasts":[],"window":{"kind":"rolling","size":100},"refit_every":1,"horizons":[1],"period":"row","tail_probabilities":[],"paths":10000}');
INSERT INTO "run_requests" VALUES('b314c0a6-63e3-4712-9ab2-7d1d966052d6','{"label":"simulation","seed":0,"model":{"kind":"garch","name":null,"mean":"zero","distribution":{"kind":"normal"},"parameters":[{"name":"omega","value":0.05},{"name":"alpha1","value":0.2},{"name":"beta1","value":0.75}],"arch_lags":1,"select_order":null,"garch_lags":1},"initial_variance":3.13809,"loss":{"kind":"linlin","under":0.95,"over":0.05},"target":"return","horizon":2,"replications":1000}');
INSERT INTO "run_requests" VALUES('3a3457b8-a47f-47d7-9181-2e58e1ba3301','{"label":"left in the queue","seed":0,"returns":[0.1,-0.1,0.6,0.1,-0.5,0.3,1.1,0.8,-0.6,-1.1,-0.6,0.0,-2.1,-0.3,-1.5,-0.9,-0.6,-0.3,0.4,1.0,-0.1,1.2,-0.6,0.3,0.8,0.1,-0.6,-0.7,-0.4,0.2,-0.7,-0.2,-0.1,0.4,0.1,0.2,-0.4,-0.1,0.5,0.9,-0.9,1.2,1.2,0.8,0.3,-0.3,1.3,2.0,2.3,2.0,0.6,-1.9,0.0,1.0,-1.8,0.6,0.6,0.9,-1.4,-0.8,-0.5,-1.3,2.0,-0.7,0.4,-0.3,1.7,1.6,0.8,-2.7,0.1,1.0,1.4,-0.8,2.3,-2.0,-1.1,1.4,0.1,2.7,0.3,-1.0,-0.5,-1.5,-1.7,0.9,0.8,1.6,-1.0,2.1,-0.4,2.1,-0.6,-1.0,0.3,1.2,0.2,-0.6,-1.4,-1.5,0.6,1.1,-0.2,-1.1,0.9,-1.3,-0.8,0.6,-2.2,0.5,-0.7,0.1,-0.1,0.2,0.6,-0.6,1.1,0.6,0.7,0.9],"prices":null,"scale":1.0,"dates":null,"realized_variance":null,"high":null,"low":null,"dataset_id":null,"target":"variance","proxy":{"kind":"squared_return"},"losses":[{"kind":"qlike"},{"kind":"mse"}],"cumulative":false,"benchmark":"ewma","level":0.05,"dm":{"variance":"auto","lags":null,"small_sample":true},"resamples":2000,"analyses":[],"models":[{"kind":"garch","name":"garch","predictor":{"kind":"mean"},"mean":"constant","distribution":{"kind":"normal"},"parameters":[],"arch_lags":1,"select_order":null,"garch_lags":1},{"kind":"riskmetrics","name":"ewma","predictor":{"kind":"mean"},"decay":0.94}],"forecasts":[],"window":{"kind":"rolling","size":100},"refit_every":1,"horizons":[1],"period":"row","tail_probabilities":[],"paths":10000}');
CREATE TABLE run_results (
	run_id TEXT NOT NULL, 
	content TEXT NOT NULL, 
	PRIMARY KEY (run_id), 
	FOREIGN KEY(run_id) REFERENCES runs (id) ON DELETE CASCADE
);
INSERT INTO "run_results" VALUES('d6d7f327-a384-4cca-a6f3-64550ce8dc61','{"observations":12,"dropped":0,"verdict":"desk leads under qlike and mse, and the lead is real: it wins its Holm-adjusted tests at the 5% level, and no rival is left in the 95% confidence set. With only 12 rows, treat that as provisional.","target":"variance","horizon":1,"level":0.05,"benchmark":"ewma","scores":[{"title":"qlike","robust":true,"observations":12,"ranking":[{"name":"desk","rank":1,"mean_loss":0.7478195000365525,"in_confidence_set":true,"confidence_set_p_value":1.0},{"name":"ewma","rank":2,"mean_loss":1.163232977663314,"in_confidence_set":false,"confidence_set_p_value":0.0005}],"comparisons":[{"first":"desk","second":"ewma","mean_difference":-0.41541347762676156,"statistic":-4.71077459196647,"p_value":0.000638904656534088,"holm_p_value":0.000638904656534088,"variance":"newey_west","lags":3,"degrees_of_freedom":11,"outcome":"first_better","reason":null}],"spa":{"statistic":4.131673011533832,"p_value":0.0,"reason":null,"benchmark":"ewma","lower_p_value":0.0,"upper_p_value":0.0},"bootstrap":{"resamples":2000,"block_length":3,"reason":null},"loss":{"kind":"qlike"},"asymmetry":"Punishes under-prediction (a forecast below the actual) more than over-prediction."},{"title":"mse","robust":true,"observations":12,"ranking":[{"name":"desk","rank":1,"mean_loss":0.9245500000000004,"in_confidence_set":true,"confidence_set_p_value":1.0},{"name":"ewma","rank":2,"mean_loss":1.9595500000000001,"in_confidence_set":false,"confidence_set_p_value":0.0145}],"comparisons":[{"first":"desk","second":"ewma","mean_difference":-1.0350000000000001,"statistic":-2.5612843442223108,"p_value":0.026458012486208108,"holm_p_value":0.026458012486208108,"variance":"newey_west","lags":3,"degrees_of_freedom":11,"outcome":"first_better","reason":null}],"spa":{"statistic":2.5856879717782646,"p_value":0.0055,"reason":null,"benchmark":"ewma","lower_p_value":0.0055,"upper_p_value":0.0055},"bootstrap":{"resamples":2000,"block_length":3,"reason":null},"loss":{"kind":"mse"},"asymmetry":null}],"reference_scores":[],"diagnostics":[{"name":"desk","rmse":0.9615352307638031,"mae":0.6783333333333333,"theil_u":0.448551958401486,"reason":null,"errors":{"mean":0.021666666666666713,"std":1.004035795570994,"skewness":1.9351954614316182,"excess_kurtosis":3.061231400985201,"reason":null},"mincer_zarnowitz":{"statistic":26.327508315142623,"p_value":1.9189082420758353e-6,"reason":null,"intercept":-0.66781009110021,"slope":1.6364400840925013,"intercept_standard_error":0.13080972884933278,"slope_standard_error":0.2584297811421777,"r_squared":0.5816381334765289,"lags":3},"calibration":{"statistic":3.818520543556741,"p_value":0.14818996636112272,"reason":null}},{"name":"ewma","rmse":1.3998392764885548,"mae":1.1066666666666667,"theil_u":0.9490393102611624,"reason":null,"errors":{"mean":-0.003333333333333327,"std":1.4620802946072378,"skewness":1.4475161035871118,"excess_kurtosis":0.900006278365145,"reason":null},"mincer_zarnowitz":{"statistic":7.367588101838141,"p_value":0.02512745889511999,"reason":null,"intercept":4.454181818181826,"slope":-3.0218181818181886,"intercept_standard_error":2.1079710601081714,"slope_standard_error":1.6650641345495096,"r_squared":0.09555161759926115,"lags":3},"calibration":{"statistic":1.946015140338167,"p_value":0.3779446320425667,"reason":null}}],"sensitivity":[],"murphy":[],"stability":[]}');
INSERT INTO "run_results" VALUES('69967926-ef29-40a5-8ebd-bc11250e9be8','{"model":{"name":"garch","observations":120,"dropped":0,"parameters":[{"name":"mu","value":0.03537309894776937,"standard_error":0.08443976753519755,"robust_standard_error":0.07899138124329919,"reason":null},{"name":"omega","value":0.04802469451724783,"standard_error":0.05192727011570783,"robust_standard_error":0.040025909525818706,"reason":null},{"name":"alpha1","value":0.20031781243400645,"standard_error":0.11186347908469058,"robust_standard_error":0.09555307566070963,"reason":null},{"name":"beta1","value":0.7719331092357782,"standard_error":0.1012955853159703,"robust_standard_error":0.06890997442340697,"reason":null}],"log_likelihood":-173.67513469229522,"aic":355.35026938459043,"bic":366.50023635571864,"persistence":0.9722509216697846,"converged":true,"reason":null},"target":"return","cumulative":false,"steps":[{"step":1,"mean":0.03537309894776937,"variance":0.725285211299973,"cumulative_variance":0.725285211299973,"reason":null,"optimal":[{"loss":{"kind":"linex","a":0.5},"title":"linex(a=0.5)","asymmetry":"Punishes over-prediction (a forecast above the actual) more than under-prediction.","value":-0.1459482038772239,"adjustment":-0.18132130282499326,"expected_loss":0.09066065141249663,"method":"closed_form","standard_error":null,"expected_loss_standard_error":null,"reason":null},{"loss":{"kind":"linlin","under":0.95,"over":0.05},"title":"linlin(under=0.95, over=0.05)","asymmetry":"Punishes under-prediction (a forecast below the actual) 19 times as much as over-prediction.","value":1.4361909514128395,"adjustment":1.40081785246507,"expected_loss":0.08783410505103394,"method":"closed_form","standard_error":null,"expected_loss_standard_error":null,"reason":null}],"risk":[{"probability":0.01,"value_at_risk":1.945830322198175,"expected_shortfall":2.234421367459401,"method":"closed_form","value_at_risk_standard_error":null,"expected_shortfall_standard_error":null,"reason":null}]}],"loss_curves":[{"title":"linex(a=0.5)","forecasts":[-1.869209048303569,-1.7256039779347068,-1.5819989075658447,-1.4383938371969827,-1.2947887668281206,-1.1511836964592586,-1.0075786260903965,-0.8639735557215342,-0.7203684853526722,-0.5767634149838101,-0.43315834461494807,-0.289553274246086,-0.1459482038772239,-0.002343133508361822,0.14126193686050026,0.28486700722936237,0.4284720775982244,0.5720771479670865,0.7156822183359486,0.8592872887048106,1.0028923590736727,1.1464974294425347,1.2901024998113968,1.4337075701802589,1.5773126405491211],"expected_losses":[0.3747637852200166,0.33441145302227965,0.29640037326702945,0.26090483618068433,0.2281121067045943,0.19822339037380027,0.17145487109885799,0.1480388262034193,0.12822482446873198,0.11228101336435675,0.10049550210440394,0.09317784766284493,0.09066065141249663,0.09330127462285492,0.1014836816650049,0.11562042043052634,0.13615475017903728,0.1635629277894295,0.19835666420686665,0.2410857637554557,0.29234095992968906,0.352756962291159,0.42301573018588584,0.5038499901675044,0.5960470152685426]},{"title":"linlin(under=0.95, over=0.05)","forecasts":[-0.6650358272847656,-0.48993359572663175,-0.3148313641684981,-0.13972913261036446,0.03537309894776941,0.21047533050590328,0.3855775620640369,0.5606797936221707,0.7357820251803044,0.9108842567384382,1.085986488296572,1.2610887198547056,1.4361909514128395,1.6112931829709733,1.786395414529107,1.9614976460872406,2.1365998776453745,2.3117021092035084,2.4868043407616423,2.6619065723197757,2.8370088038779095,3.0121110354360434,3.187213266994177,3.3623154985523107,3.5374177301104446],"expected_losses":[0.7637767213405314,0.6388006984134685,0.5256734822808997,0.4257061307637757,0.339753920551017,0.2681141223615148,0.2104894654763354,0.16602467320658565,0.13340868773132794,0.11102249921114171,0.09710524042263421,0.08991091896971995,0.08783410505103394,0.08949260125938116,0.09376544559580045,0.09979285128009333,0.1069493815707965,0.11480267172489715,0.12306824168404511,0.13156773220817392,0.14019448857371786,0.14888763790812462,0.1576139995287568,0.16635629209448816,0.17510591206216172]}]}');
INSERT INTO "run_results" VALUES('68fa49d1-b4d2-4cb4-b0a8-757b690fd788','{"probability":0.05,"horizon":1,"level":0.05,"observations":10,"dropped":0,"verdict":"At the 5% level the backtests do not reject desk.","forecasts":[{"name":"desk","breaches":1,"expected_breaches":0.5,"kupiec":{"statistic":0.41308437825492583,"p_value":0.5204081337384323,"reason":null,"finite_sample_p_value":1.0},"independence":{"statistic":null,"p_value":null,"reason":"There are too few rows: this test needs 20, a horizon apart."},"conditional_coverage":{"statistic":null,"p_value":null,"reason":"There are too few rows: this test needs 20, a horizon apart."},"dynamic_quantile":{"statistic":null,"p_value":null,"reason":"There are too few rows: this test needs 20, a horizon apart.","finite_sample_p_value":null},"traffic_light":{"zone":"green","observations":10,"statistic":1,"p_value":0.4012630607616211,"cumulative_probability":0.9138616441006836,"regulatory":false},"shortfall":{"statistic":null,"p_value":null,"reason":"There are too few breaches: this test needs 5.","two_sided_p_value":null,"mean_ratio":0.8800000000000001}}],"scores":[{"title":"quantile","robust":true,"observations":10,"ranking":[{"name":"desk","rank":1,"mean_loss":0.10550000000000001,"in_confidence_set":true,"confidence_set_p_value":1.0}],"comparisons":[],"spa":{"statistic":null,"p_value":null,"reason":"There is only one forecast.","benchmark":"desk","lower_p_value":null,"upper_p_value":null},"bootstrap":{"resamples":0,"block_length":3,"reason":"There is only one forecast."},"loss":{"kind":"quantile","probability":0.05}},{"title":"fz0","robust":true,"observations":10,"ranking":[{"name":"desk","rank":1,"mean_loss":0.6633676434335951,"in_confidence_set":true,"confidence_set_p_value":1.0}],"comparisons":[],"spa":{"statistic":null,"p_value":null,"reason":"There is only one forecast.","benchmark":"desk","lower_p_value":null,"upper_p_value":null},"bootstrap":{"resamples":0,"block_length":3,"reason":"There is only one forecast."},"loss":{"kind":"fz0","probability":0.05}}]}');
INSERT INTO "run_results" VALUES('30d09ac6-960b-4da8-b906-9dbc0cc6aafe','{"horizons":[{"horizon":1,"evaluation":{"observations":20,"dropped":0,"verdict":"garch leads under qlike and mse, but the lead may be luck: at the 5% level it has not been shown to beat ewma.","target":"variance","horizon":1,"level":0.05,"benchmark":"ewma","scores":[{"title":"qlike","robust":true,"observations":20,"ranking":[{"name":"garch","rank":1,"mean_loss":0.8383425069888991,"in_confidence_set":true,"confidence_set_p_value":1.0},{"name":"ewma","rank":2,"mean_loss":0.8590799799600319,"in_confidence_set":true,"confidence_set_p_value":0.7405}],"comparisons":[{"first":"garch","second":"ewma","mean_difference":-0.02073747297113292,"statistic":-0.2856263520774987,"p_value":0.7782549239193463,"holm_p_value":0.7782549239193463,"variance":"newey_west","lags":3,"degrees_of_freedom":19,"outcome":"no_difference","reason":null}],"spa":{"statistic":0.32721064912249065,"p_value":0.393,"reason":null,"benchmark":"ewma","lower_p_value":0.393,"upper_p_value":0.393},"bootstrap":{"resamples":2000,"block_length":4,"reason":null},"loss":{"kind":"qlike"},"asymmetry":"Punishes under-prediction (a forecast below the actual) more than over-prediction."},{"title":"mse","robust":true,"observations":20,"ranking":[{"name":"garch","rank":1,"mean_loss":1.358602853488487,"in_confidence_set":true,"confidence_set_p_value":1.0},{"name":"ewma","rank":2,"mean_loss":1.3761713756247063,"in_confidence_set":true,"confidence_set_p_value":0.8925}],"comparisons":[{"first":"garch","second":"ewma","mean_difference":-0.01756852213621917,"statistic":-0.09520818982672592,"p_value":0.9251464355584386,"holm_p_value":0.9251464355584386,"variance":"newey_west","lags":3,"degrees_of_freedom":19,"outcome":"no_difference","reason":null}],"spa":{"statistic":0.11025179101658969,"p_value":0.458,"reason":null,"benchmark":"ewma","lower_p_value":0.458,"upper_p_value":0.458},"bootstrap":{"resamples":2000,"block_length":4,"reason":null},"loss":{"kind":"mse"},"asymmetry":null}],"reference_scores":[],"diagnostics":[{"name":"garch","rmse":1.1655912034193152,"mae":0.8220967070797721,"theil_u":0.52012099640077,"reason":null,"errors":{"mean":-0.2685249608229975,"std":1.1637042484210294,"skewness":2.29301501051336,"excess_kurtosis":6.218673254736368,"reason":null},"mincer_zarnowitz":{"statistic":50.306460582084405,"p_value":1.19149131916254e-11,"reason":null,"intercept":1.156244517971032,"slope":-0.36207980894934005,"intercept_standard_error":0.5875534722594362,"slope_standard_error":0.3729266065223895,"r_squared":0.01496080446622663,"lags":3},"calibration":{"statistic":5.677913964571305,"p_value":0.05848663676035699,"reason":null}},{"name":"ewma","rmse":1.1731033098686179,"mae":0.919025101886725,"theil_u":0.5268468451028511,"reason":null,"errors":{"mean":-0.5131486940546528,"std":1.0823219646544089,"skewness":2.7946536994966467,"excess_kurtosis":8.270989057813242,"reason":null},"mincer_zarnowitz":{"statistic":18.572944951551122,"p_value":0.00009266937787039413,"reason":null,"intercept":0.8919597949670942,"slope":-0.08868392731062369,"intercept_standard_error":0.7723795113204478,"slope_standard_error":0.5046746775624894,"r_squared":0.0002352698738882917,"lags":3},"calibration":{"statistic":5.375111020329106,"p_value":0.06804707661574858,"reason":null}}],"sensitivity":[],"murphy":[],"stability":[]},"var_evaluations":[]}],"models":[{"name":"garch","fits":21,"failed_fits":0,"parameters":[{"name":"mu","value":0.06795697315873347},{"name":"omega","value":0.03386550397306378},{"name":"alpha1","value":0.2591567743639774},{"name":"beta1","value":0.7369379414904668}],"loss_estimations":[]},{"name":"ewma","fits":21,"failed_fits":0,"parameters":[{"name":"decay","value":0.94}],"loss_estimations":[]}],"next":[{"name":"garch","horizon":1,"value":0.6664980970156624,"risk":[],"reason":null},{"name":"ewma","horizon":1,"value":0.9705292234800288,"risk":[],"reason":null}]}');
INSERT INTO "run_results" VALUES('b314c0a6-63e3-4712-9ab2-7d1d966052d6','{"verdict":"One step ahead, the least expected linlin(under=0.95, over=0.05) loss is 0.1783; forecasting the mean adds 279%, and taking the variance to be constant adds 29%.","loss":{"kind":"linlin","under":0.95,"over":0.05},"title":"linlin(under=0.95, over=0.05)","asymmetry":"Punishes under-prediction (a forecast below the actual) 19 times as much as over-prediction.","target":"return","steps":[{"step":1,"optimal":{"forecast":2.9138014444814653,"expected_loss":0.17833013088798746,"standard_error":0.005680983115513321,"reason":null},"gaussian":{"forecast":2.9138014444814653,"expected_loss":0.17833013088798746,"standard_error":0.005680983115513321,"reason":null},"pseudo_optimal":{"forecast":1.6448536269514715,"expected_loss":0.2300940206445241,"standard_error":0.0132619208040642,"reason":null},"mean":{"forecast":0.0,"expected_loss":0.6766585843716058,"standard_error":0.0290001017306447,"reason":null}},{"step":2,"optimal":{"forecast":2.929564458349299,"expected_loss":0.18215762386982698,"standard_error":0.006589690933943605,"reason":null},"gaussian":{"forecast":2.8637395286013585,"expected_loss":0.1822462553056995,"standard_error":0.006854480219019057,"reason":null},"pseudo_optimal":{"forecast":1.6448536269514715,"expected_loss":0.24863821934241556,"standard_error":0.01446143893310153,"reason":null},"mean":{"forecast":0.0,"expected_loss":0.6924925564692969,"standard_error":0.030249831578214155,"reason":null}}]}');
CREATE TABLE run_series (
	run_id TEXT NOT NULL, 
	horizon INTEGER NOT NULL, 
	content TEXT NOT NULL, 
	PRIMARY KEY (run_id, horizon), 
	FOREIGN KEY(run_id) REFERENCES runs (id) ON DELETE CASCADE
);
INSERT INTO "run_series" VALUES('d6d7f327-a384-4cca-a6f3-64550ce8dc61',1,'{"horizon":1,"rows":[0,1,2,3,4,5,6,7,8,9,10,11],"dates":null,"actual":[0.09,1.2100000000000002,0.36,4.41,3.24,1.9599999999999997,0.81,0.04000000000000001,0.25,0.09,0.6400000000000001,0.16000000000000003],"forecasts":[{"name":"desk","values":[0.7,0.8,0.9,1.6,2.4,2.1,1.5,0.9,0.6,0.5,0.5,0.5]},{"name":"ewma","values":[1.0,0.9,1.0,0.9,1.1,1.3,1.3,1.3,1.2,1.1,1.1,1.1]}],"risk":[]}');
INSERT INTO "run_series" VALUES('69967926-ef29-40a5-8ebd-bc11250e9be8',1,'{"horizon":1,"rows":[1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31,32,33,34,35,36,37,38,39,40,41,42,43,44,45,46,47,48,49,50,51,52,53,54,55,56,57,58,59,60,61,62,63,64,65,66,67,68,69,70,71,72,73,74,75,76,77,78,79,80,81,82,83,84,85,86,87,88,89,90,91,92,93,94,95,96,97,98,99,100,101,102,103,104,105,106,107,108,109,110,111,112,113,114,115,116,117,118,119],"dates":null,"actual":[0.010000000000000002,0.36,0.010000000000000002,0.25,0.09,1.2100000000000002,0.6400000000000001,0.36,1.2100000000000002,0.36,0.0,4.41,0.09,2.25,0.81,0.36,0.09,0.16000000000000003,1.0,0.010000000000000002,1.44,0.36,0.09,0.6400000000000001,0.010000000000000002,0.36,0.48999999999999994,0.16000000000000003,0.04000000000000001,0.48999999999999994,0.04000000000000001,0.010000000000000002,0.16000000000000003,0.010000000000000002,0.04000000000000001,0.16000000000000003,0.010000000000000002,0.25,0.81,0.81,1.44,1.44,0.6400000000000001,0.09,0.09,1.6900000000000002,4.0,5.289999999999999,4.0,0.36,3.61,0.0,1.0,3.24,0.36,0.36,0.81,1.9599999999999997,0.6400000000000001,0.25,1.6900000000000002,4.0,0.48999999999999994,0.16000000000000003,0.09,2.8899999999999997,2.5600000000000005,0.6400000000000001,7.290000000000001,0.010000000000000002,1.0,1.9599999999999997,0.6400000000000001,5.289999999999999,4.0,1.2100000000000002,1.9599999999999997,0.010000000000000002,7.290000000000001,0.09,1.0,0.25,2.25,2.8899999999999997,0.81,0.6400000000000001,2.5600000000000005,1.0,4.41,0.16000000000000003,4.41,0.36,1.0,0.09,1.44,0.04000000000000001,0.36,1.9599999999999997,2.25,0.36,1.2100000000000002,0.04000000000000001,1.2100000000000002,0.81,1.6900000000000002,0.6400000000000001,0.36,4.840000000000001,0.25,0.48999999999999994,0.010000000000000002,0.010000000000000002,0.04000000000000001,0.36,0.36,1.2100000000000002,0.36,0.48999999999999994,0.81],"forecasts":[{"name":"garch","values":[0.9459643604012775,0.7819169038430158,0.7154742684713575,0.6011596258114207,0.5694956774161949,0.5016649984109799,0.6623228225106315,0.6764102801836838,0.6510362807455894,0.8088052528347286,0.7532363436312961,0.629723416136533,1.4475418703796168,1.1879609603581467,1.4372744045650236,1.3327670226606751,1.1576997817337202,0.9642222556823279,0.8189725877802905,0.8666134883054972,0.7206633384255495,0.8760308165353279,0.8051299820388276,0.6835589198209392,0.6928031268084631,0.5836590209376579,0.5794385128102708,0.6036390508254087,0.5519638521972533,0.47953288379748954,0.5265185879914163,0.46555953132393496,0.41107651044146015,0.3919810727959657,0.3514445174570976,0.32474537026963135,0.33667658621962215,0.31158749789962387,0.3317936407687635,0.45390071698226137,0.5736683144642607,0.7625604906467025,0.9083726155175272,0.8663442619263164,0.7308122492241177,0.6346936354182009,0.8583302371412447,1.483776674650472,2.220737948777141,2.535464295540371,2.069095558736586,2.3955522890969427,1.8974814702673264,1.6991502033021195,2.034444457668452,1.68234175749931,1.4105420253874312,1.2866223116040225,1.4539250302277482,1.3101489914253963,1.116788042829693,1.2673213533607677,1.7994904586436198,1.5454375428017069,1.2676319115017183,1.0490825064190497,1.4129234122462582,1.6290965482054411,1.4226949281867356,2.645081169182139,2.090687080279908,1.8482920105609266,1.8478156412257933,1.6142061954718976,2.321420814320957,2.6698716273882073,2.3672110990036543,2.2483864666091837,1.7844653051054042,2.847816393623895,2.260376192709475,2.0076241019230574,1.6551921734907205,1.797945647650456,2.0391795254906455,1.7718884116409037,1.5329206953020427,1.7217264240145387,1.5918225111852422,2.1306967770915732,1.7307502708164115,2.2379397145428226,1.8564325521736253,1.6958066315281992,1.3711017151849754,1.378125735073504,1.1172745947782388,0.9913540418616644,1.2259976767068612,1.4666362052812063,1.24403176778429,1.2353803109862906,1.0127533651735992,1.0880266464809427,1.037662012388382,1.2062413506607217,1.1189537585502634,0.9756441756525702,1.8021233895287019,1.4823876460215206,1.3006553827069198,1.0528803027893356,0.8644488596775028,0.7207504072112839,0.668257824545365,0.6447431303167952,0.7727695697363341,0.7084131384131682,0.683358421538933]}],"risk":[]}');
INSERT INTO "run_series" VALUES('68fa49d1-b4d2-4cb4-b0a8-757b690fd788',1,'{"horizon":1,"rows":[0,1,2,3,4,5,6,7,8,9],"dates":null,"actual":[0.3,-1.1,0.6,2.1,-2.2,1.4,-0.9,0.2,0.5,-0.3],"forecasts":[{"name":"desk","values":[1.4,1.5,1.6,1.5,2.0,2.4,2.0,1.6,1.3,1.2]}],"risk":[{"name":"desk","probability":0.05,"returns":[0.3,-1.1,0.6,2.1,-2.2,1.4,-0.9,0.2,0.5,-0.3],"value_at_risk":[1.4,1.5,1.6,1.5,2.0,2.4,2.0,1.6,1.3,1.2],"expected_shortfall":[1.8,1.9,2.0,1.9,2.5,3.0,2.5,2.0,1.6,1.5]}]}');
INSERT INTO "run_series" VALUES('30d09ac6-960b-4da8-b906-9dbc0cc6aafe',1,'{"horizon":1,"rows":[100,101,102,103,104,105,106,107,108,109,110,111,112,113,114,115,116,117,118,119],"dates":null,"actual":[0.36,1.2100000000000002,0.04000000000000001,1.2100000000000002,0.81,1.6900000000000002,0.6400000000000001,0.36,4.840000000000001,0.25,0.48999999999999994,0.010000000000000002,0.010000000000000002,0.04000000000000001,0.36,0.36,1.2100000000000002,0.36,0.48999999999999994,0.81],"forecasts":[{"name":"garch","values":[1.5622558265910744,1.290258702707704,1.2794749410746207,1.0396130279350124,1.1043474057258649,1.0511649315878437,1.215096772737986,1.1049679731467832,0.957322912134097,1.8580254734135662,1.5055784045843903,1.3065613056370462,1.0168375439350512,0.8339011735665641,0.6347979179235689,0.5902514956517657,0.5640155482247382,0.7418102314180479,0.6520515109136643,0.6121661175505616]},{"name":"ewma","values":[1.586307656345613,1.5127291969648764,1.4945654451469836,1.4072915184381645,1.3954540273318745,1.3603267856919619,1.3801071785504442,1.3357007478374174,1.2771587029671725,1.4909291807891423,1.4164734299417936,1.360885024145286,1.2798319226965686,1.2036420073347744,1.133823486894688,1.0873940776810067,1.0437504330201464,1.0537254070389375,1.0121018826166013,0.9807757696596051]}],"risk":[]}');
CREATE TABLE runs (
	id TEXT NOT NULL, 
	owner TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	label TEXT, 
	status TEXT NOT NULL, 
	chunks INTEGER NOT NULL, 
	chunks_done INTEGER NOT NULL, 
	created_at DATETIME NOT NULL, 
	finished_at DATETIME, 
	service_version TEXT NOT NULL, 
	format_version INTEGER NOT NULL, 
	warnings JSON NOT NULL, 
	error JSON, 
	idempotency_key TEXT, 
	fingerprint TEXT, 
	PRIMARY KEY (id), 
	CONSTRAINT runs_idempotency UNIQUE (owner, idempotency_key)
);
INSERT INTO "runs" VALUES('d6d7f327-a384-4cca-a6f3-64550ce8dc61','local','evaluation','evaluation','succeeded',0,0,'2026-12-18 21:56:26.783319','2026-12-18 21:56:26.795526','0.1.0',1,'[{"code": "few_observations", "detail": "Only 12 rows were scored. At horizon 1, below about 100 rows the tests have little power, and the confidence set and SPA reject too readily. Score a longer period before acting."}]',NULL,'evaluation','a6baf2d94f6499e660f7a46f430654016410c9200c47d90d010642215acd7a70');
INSERT INTO "runs" VALUES('69967926-ef29-40a5-8ebd-bc11250e9be8','local','forecast','forecast','succeeded',0,0,'2026-12-18 21:56:26.805711','2026-12-18 21:56:26.835524','0.1.0',1,'[]',NULL,'forecast','8e6444de5e92abe5dd3034a816c0b5742dad58c9d174b167f0252856beedc70d');
INSERT INTO "runs" VALUES('68fa49d1-b4d2-4cb4-b0a8-757b690fd788','local','var_evaluation','var_evaluation','succeeded',0,0,'2026-12-18 21:56:26.843280','2026-12-18 21:56:26.847629','0.1.0',1,'[{"code": "few_breaches", "detail": "A correct VaR would have only 0.5 breaches in the rows tested, so a poor one can easily pass. Test a longer period, or a larger `probability` as well."}]',NULL,'var_evaluation','003e03d90508d37f3e074db8cbba9091447dbb9c0e7bf35a1a7bdbea6948e6d7');
INSERT INTO "runs" VALUES('30d09ac6-960b-4da8-b906-9dbc0cc6aafe','local','backtest','backtest','succeeded',1,1,'2026-12-18 21:56:26.854178','2026-12-18 21:56:26.952464','0.1.0',1,'[{"code": "few_observations", "detail": "Only 20 rows were scored. At horizon 1, below about 100 rows the tests have little power, and the confidence set and SPA reject too readily. Score a longer period before acting."}]',NULL,'backtest','771cb509794e6de81e17240ce87aff8d65f0ea46507025df710939ef07f2d685');
INSERT INTO "runs" VALUES('b314c0a6-63e3-4712-9ab2-7d1d966052d6','local','simulation','simulation','succeeded',1,1,'2026-12-18 21:56:26.970920','2026-12-18 21:56:27.010054','0.1.0',1,'[]',NULL,'simulation','356115801637636266667bfca9af50d65000049e6a7ec32414649dacf79939b0');
INSERT INTO "runs" VALUES('3a3457b8-a47f-47d7-9181-2e58e1ba3301','local','backtest','left in the queue','queued',1,0,'2026-12-18 21:56:32.175074',NULL,'0.1.0',1,'[]',NULL,NULL,NULL);
CREATE TABLE streams (
    workflow_uuid TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    "offset" INTEGER NOT NULL, function_id INTEGER NOT NULL DEFAULT 0, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, key, "offset"),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workers (
	id TEXT NOT NULL, 
	slots INTEGER NOT NULL, 
	expires_at DOUBLE NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE workflow_events (
    workflow_uuid TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, key),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workflow_events_history (
    workflow_uuid TEXT NOT NULL,
    function_id INTEGER NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, function_id, key),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid)
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workflow_input (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    inputs TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
INSERT INTO "workflow_input" VALUES('3a3457b8-a47f-47d7-9181-2e58e1ba3301:ee434efe-3bf8-4357-848c-736aa0453c13','{"namedArgs":{},"positionalArgs":["3a3457b8-a47f-47d7-9181-2e58e1ba3301",0]}',1797630992000);
CREATE TABLE workflow_output (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    output TEXT,
    error TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
CREATE TABLE workflow_schedules (
    schedule_id TEXT PRIMARY KEY,
    schedule_name TEXT NOT NULL UNIQUE,
    workflow_name TEXT NOT NULL,
    workflow_class_name TEXT,
    schedule TEXT NOT NULL,
    status TEXT NOT NULL DEFAULT 'ACTIVE',
    context TEXT NOT NULL
, "last_fired_at" TEXT DEFAULT NULL, "automatic_backfill" BOOLEAN NOT NULL DEFAULT FALSE, "cron_timezone" TEXT DEFAULT NULL, "queue_name" TEXT DEFAULT NULL, "application_name" TEXT DEFAULT NULL, "object_name" TEXT DEFAULT NULL, "object_id" TEXT DEFAULT NULL, "queue_partition_key" TEXT DEFAULT NULL);
CREATE TABLE workflow_status (
    workflow_uuid TEXT PRIMARY KEY,
    status TEXT,
    name TEXT,
    authenticated_user TEXT,
    assumed_role TEXT,
    authenticated_roles TEXT,
    request TEXT,
    output TEXT,
    error TEXT,
    executor_id TEXT,
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    updated_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    application_version TEXT,
    application_id TEXT,
    class_name TEXT DEFAULT NULL,
    config_name TEXT DEFAULT NULL,
    recovery_attempts INTEGER DEFAULT 0,
    queue_name TEXT,
    workflow_timeout_ms INTEGER,
    workflow_deadline_epoch_ms INTEGER,
    inputs TEXT,
    started_at_epoch_ms INTEGER,
    deduplication_id TEXT,
    priority INTEGER NOT NULL DEFAULT 0
, queue_partition_key TEXT, forked_from TEXT, "owner_xid" TEXT DEFAULT NULL, "parent_workflow_id" TEXT DEFAULT NULL, "serialization" TEXT DEFAULT NULL, "delay_until_epoch_ms" BIGINT DEFAULT NULL, "was_forked_from" BOOLEAN NOT NULL DEFAULT FALSE, "rate_limited" BOOLEAN NOT NULL DEFAULT FALSE, "completed_at" BIGINT, "attributes" TEXT, "schedule_name" TEXT, "debounce_deadline_epoch_ms" BIGINT DEFAULT NULL, "is_debounced" BOOLEAN NOT NULL DEFAULT FALSE, "application_name" TEXT DEFAULT NULL, "creator_xid" TEXT DEFAULT NULL, "suspend_key" TEXT DEFAULT NULL, "archive_pending" BOOLEAN DEFAULT NULL, "result_waiter_ids" TEXT DEFAULT NULL, "object_name" TEXT DEFAULT NULL, "object_id" TEXT DEFAULT NULL);
INSERT INTO "workflow_status" VALUES('3a3457b8-a47f-47d7-9181-2e58e1ba3301:ee434efe-3bf8-4357-848c-736aa0453c13','ENQUEUED','work_on_chunk',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797630992000,1797630992000,'1',NULL,NULL,NULL,0,'chunks',NULL,NULL,NULL,NULL,NULL,1,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'volscore','a5091256-b84e-4336-aca7-83699055eaa9',NULL,NULL,NULL,NULL,NULL);
CREATE INDEX runs_newest ON runs (owner, created_at, id);
CREATE INDEX runs_by_label ON runs (owner, label, created_at);
CREATE INDEX runs_by_status ON runs (status, owner);
CREATE INDEX datasets_newest ON datasets (owner, created_at, id);
CREATE INDEX workflow_status_created_at_index ON workflow_status (created_at);
CREATE INDEX idx_workflow_topic ON notifications (destination_uuid, topic);
CREATE INDEX "idx_workflow_status_delayed" ON "workflow_status" ("delay_until_epoch_ms") WHERE status = 'DELAYED';
CREATE INDEX "idx_workflow_status_forked_from" ON "workflow_status" ("forked_from") WHERE "forked_from" IS NOT NULL;
CREATE INDEX "idx_workflow_status_parent_workflow_id" ON "workflow_status" ("parent_workflow_id") WHERE "parent_workflow_id" IS NOT NULL;
CREATE UNIQUE INDEX "uq_workflow_status_dedup_id" ON "workflow_status" ("queue_name", "deduplication_id") WHERE "deduplication_id" IS NOT NULL;
CREATE INDEX "idx_workflow_status_pending" ON "workflow_status" ("created_at") WHERE "status" = 'PENDING';
CREATE INDEX "idx_workflow_status_failed" ON "workflow_status" ("status", "created_at") WHERE "status" IN ('ERROR', 'CANCELLED', 'MAX_RECOVERY_ATTEMPTS_EXCEEDED');
CREATE INDEX "idx_workflow_status_rate_limited" ON "workflow_status" ("queue_name", "started_at_epoch_ms") WHERE "rate_limited" = TRUE;
CREATE INDEX "idx_workflow_status_completed_at" ON "workflow_status" ("completed_at") WHERE "completed_at" IS NOT NULL;
CREATE INDEX "idx_workflow_status_started_at" ON "workflow_status" ("started_at_epoch_ms") WHERE "started_at_epoch_ms" IS NOT NULL;
CREATE INDEX "idx_workflow_status_schedule_name" ON "workflow_status" ("schedule_name") WHERE "schedule_name" IS NOT NULL;
CREATE UNIQUE INDEX "uq_application_versions_owner_version"
    ON application_versions ("application_name", "version_name")
    WHERE "application_name" IS NOT NULL;
CREATE UNIQUE INDEX "uq_application_versions_unclaimed_version"
    ON application_versions ("version_name")
    WHERE "application_name" IS NULL;
CREATE INDEX idx_workflow_input_retention
    ON workflow_input (retention_timestamp);
CREATE INDEX idx_workflow_output_retention
    ON workflow_output (retention_timestamp);
CREATE INDEX idx_operation_outputs_retention
    ON operation_outputs (retention_timestamp);
CREATE INDEX "idx_workflow_status_in_flight_v2" ON "workflow_status" ("queue_name", "status", "priority", "created_at", "application_name") WHERE "status" IN ('ENQUEUED', 'PENDING');
CREATE INDEX "idx_workflow_status_partition_dequeue_v3" ON "workflow_status" ("queue_name", "status", "queue_partition_key", "priority", "created_at", "workflow_uuid", "application_name") WHERE "status" IN ('ENQUEUED', 'PENDING') AND "queue_partition_key" IS NOT NULL;
CREATE INDEX "idx_operation_outputs_completed_at_function_name_v2" ON "operation_outputs" ("completed_at_epoch_ms", "function_name", "application_name");
CREATE INDEX "idx_application_versions_timestamp" ON "application_versions" ("version_timestamp" DESC);
CREATE INDEX "idx_application_versions_owner_timestamp" ON "application_versions" ("application_name", "version_timestamp" DESC);
CREATE INDEX "idx_workflow_status_suspended" ON "workflow_status" ("delay_until_epoch_ms") WHERE "status" = 'SUSPENDED';
CREATE INDEX "idx_workflow_status_deadline_v2" ON "workflow_status" ("workflow_deadline_epoch_ms") WHERE "status" IN ('ENQUEUED', 'PENDING', 'DELAYED', 'SUSPENDED') AND "workflow_deadline_epoch_ms" IS NOT NULL;
CREATE INDEX "idx_external_objects_store_created_at" ON "external_objects" ("store_id", "created_at");
CREATE INDEX "idx_workflow_status_archive_pending" ON "workflow_status" ("application_name", "completed_at", "workflow_uuid") WHERE "archive_pending" IS TRUE;
CREATE INDEX "idx_workflow_status_object" ON "workflow_status" ("object_name", "created_at", "application_name") WHERE "object_name" IS NOT NULL;
CREATE INDEX "idx_workflow_status_object_id" ON "workflow_status" ("object_id", "created_at", "application_name") WHERE "object_id" IS NOT NULL;
COMMIT;
