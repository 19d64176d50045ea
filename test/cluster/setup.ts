export { findServer as setup } from './servers.js';
