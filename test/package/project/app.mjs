import * as strobedb from 'strobedb';
import trial from './trial.cjs';

trial(strobedb);
