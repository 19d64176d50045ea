import '../../bindings/package.ts';

export type { ServeOptions, ServerLimits } from './options.ts';
export { type Server, serve } from './server.ts';
