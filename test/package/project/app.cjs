require('./trial.cjs')(require('strobedb'));
