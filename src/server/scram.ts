/** The server's side of SCRAM-SHA-256 (RFC 5802 and RFC 7677), without channel binding. */

import { createHash, createHmac, pbkdf2, randomBytes, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { SqlState, StrobeError } from '../values/errors.ts';
import { violation } from './wire/fields.ts';

export const MECHANISM = 'SCRAM-SHA-256';
const ITERATIONS = 4096;
const KEY_BYTES = 32;

export interface Verifier {
  readonly salt: Buffer;
  readonly storedKey: Buffer;
  readonly serverKey: Buffer;
}

function hmac(key: Buffer, text: string): Buffer {
  return createHmac('sha256', key).update(text).digest();
}

function hash(bytes: Uint8Array): Buffer {
  return createHash('sha256').update(bytes).digest();
}

export async function verifierOf(password: string, salt = randomBytes(16)): Promise<Verifier> {
  const salted = await promisify(pbkdf2)(password.normalize('NFKC'), salt, ITERATIONS, KEY_BYTES, 'sha256');
  return { salt, storedKey: hash(hmac(salted, 'Client Key')), serverKey: hmac(salted, 'Server Key') };
}

export interface Challenge {
  readonly message: string;
  /** Checks the client's proof, and gives the server's own. */
  answer(clientFinal: string): string;
}

export function challenge(
  verifier: Verifier,
  clientFirst: string,
  ownNonce = randomBytes(18).toString('base64'),
): Challenge {
  const [, header, bare, clientNonce] = /^([ny],,)(n=[^,]*,r=([!-+\--~]+)(?:,.*)?)$/.exec(clientFirst) ?? [];
  if (header === undefined) throw violation('The first SCRAM message is malformed, or asks for channel binding.');
  const nonce = clientNonce + ownNonce;
  const message = `r=${nonce},s=${verifier.salt.toString('base64')},i=${ITERATIONS}`;
  const answer = (clientFinal: string): string => {
    const [, unproven, proofText] = /^(.*),p=([A-Za-z\d+/]{43}=)$/.exec(clientFinal) ?? [];
    if (!`${unproven},`.startsWith(`c=${btoa(header)},r=${nonce},`))
      throw violation('The last SCRAM message does not follow from the first.');
    const transcript = `${bare},${message},${unproven}`;
    const signature = hmac(verifier.storedKey, transcript);
    const clientKey = Buffer.from(proofText, 'base64').map((byte, at) => byte ^ signature[at]);
    if (!timingSafeEqual(hash(clientKey), verifier.storedKey))
      throw new StrobeError(SqlState.invalidPassword, 'The password is wrong.');
    return `v=${hmac(verifier.serverKey, transcript).toString('base64')}`;
  };
  return { message, answer };
}
