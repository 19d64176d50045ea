import { type JetStreamManager, jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { onTestFinished, vi } from 'vitest';

export async function managerFor(servers: string[]): Promise<JetStreamManager> {
  const connection = await connect({ servers, maxReconnectAttempts: -1, reconnectTimeWait: 100 });
  onTestFinished(() => connection.close());
  return jetstreamManager(connection, { checkAPI: false, timeout: 1000 });
}

/** Until it does not throw. */
export function eventually<Result>(attempt: () => Result | Promise<Result>): Promise<Result> {
  return vi.waitFor(attempt, { timeout: 120_000, interval: 50 });
}
