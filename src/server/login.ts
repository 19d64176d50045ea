/** From a new socket to a client that may send queries. */

import { SqlState, StrobeError } from '../values/errors.ts';
import type { ServerSettings } from './options.ts';
import { challenge, MECHANISM, type Verifier } from './scram.ts';
import type { Channel } from './wire/channel.ts';
import { Fields, textOf, violation } from './wire/fields.ts';
import { decodeOpening, type Opening } from './wire/frontend.ts';

/** Nobody gets more memory than this before showing the password. */
const MAX_LOGIN_BYTES = 10_000;
const AUTHENTICATION = { ok: 0, sasl: 10, saslContinue: 11, saslFinal: 12 };

type Request = Exclude<Opening, { kind: 'encryption' }>;

async function negotiate(channel: Channel, { tls }: ServerSettings): Promise<Request> {
  const asked = new Set<string>();
  for (;;) {
    const opening = decodeOpening(await channel.readOpening(MAX_LOGIN_BYTES));
    if (opening.kind === 'startup' && tls !== undefined && !asked.has('tls')) {
      throw new StrobeError(SqlState.invalidAuthorizationSpecification, 'This server needs TLS.', {
        hint: 'Connect with sslmode=require.',
      });
    }
    if (opening.kind !== 'encryption') return opening;
    if (asked.has(opening.method)) throw violation('Encryption was asked for twice.');
    asked.add(opening.method);
    channel.answerEncryption(opening.method === 'tls' ? tls : undefined);
  }
}

async function readAnswer(channel: Channel): Promise<Buffer> {
  await channel.flush();
  const { type, body } = await channel.read(MAX_LOGIN_BYTES);
  if (type !== 'p') throw violation('A password message was expected.');
  return body;
}

async function authenticate(channel: Channel, verifier: Verifier): Promise<void> {
  channel.out.authentication(AUTHENTICATION.sasl, `${MECHANISM}\0\0`);
  const fields = new Fields(await readAnswer(channel));
  if (fields.string() !== MECHANISM) throw violation(`The only mechanism is ${MECHANISM}.`);
  const { message, answer } = challenge(verifier, textOf(fields.bytes(fields.int32())));
  channel.out.authentication(AUTHENTICATION.saslContinue, message);
  channel.out.authentication(AUTHENTICATION.saslFinal, answer(textOf(await readAnswer(channel))));
}

export async function logIn(
  channel: Channel,
  settings: ServerSettings,
  verifier: Verifier | undefined,
): Promise<Request> {
  const giveUp = (): void =>
    channel.close(new StrobeError(SqlState.queryCanceled, `Logging in took more than ${settings.loginMs} ms.`));
  const timer = setTimeout(giveUp, settings.loginMs);
  try {
    const request = await negotiate(channel, settings);
    if (request.kind === 'cancel') return request;
    if (request.minorVersion > 0 || request.extensions.length > 0) channel.out.negotiateVersion(request.extensions);
    if (verifier !== undefined) await authenticate(channel, verifier);
    channel.out.authentication(AUTHENTICATION.ok, '');
    return request;
  } finally {
    clearTimeout(timer);
  }
}
