import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Logins, scramKeysOf, scramVerifier } from '@quintet/commands';
import { OperatorFiles, ServerSettings, silentLogger } from '@quintet/runtime';
import { expect, onTestFinished, test } from 'vitest';
import { Gate } from './gate.ts';
import { ScramExchange } from './scram.ts';

const NO_ROLES = { find: () => undefined } as unknown as Logins;

function openGate(operatorFiles = new OperatorFiles()): Gate {
  return new Gate({ settings: new ServerSettings(), logger: silentLogger, operatorFiles });
}

function outcome(gate: Gate, host: string): Promise<string> {
  const applicant = { address: { host, port: 1 }, user: 'ann', database: 'shop' };
  return gate
    .authenticate(applicant, NO_ROLES, async () => true)
    .then(
      () => 'in',
      ({ code }: { code: string }) => code,
    );
}

test('without a file, loopback is trusted and all others need a password', async () => {
  const gate = openGate();
  for (const host of ['127.0.0.1', '127.8.0.1', '::1']) expect(await outcome(gate, host)).toBe('in');
  for (const host of ['192.0.2.1', '::7f00:1', '2001:db8::1']) expect(await outcome(gate, host)).toBe('28P01');
});

test('a reload takes the new rules, unless they are bad or gone', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'quintet-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, 'pg_hba.conf');
  const gate = openGate(new OperatorFiles(folder));
  const outcomes = () =>
    Promise.all(['127.0.0.1', '2001:db8:7fff::1', '2001:db8:8000::1'].map((host) => outcome(gate, host)));
  writeFileSync(path, 'host all all 2001:db8::/33 trust');
  gate.reload();
  expect(await outcomes()).toEqual(['28000', 'in', '28000']);
  writeFileSync(path, 'host all all all trust\nhost all');
  expect(() => gate.reload()).toThrow('line 2: end-of-line before role specification');
  rmSync(path);
  expect(() => gate.reload()).toThrow('there is no such file');
  expect(await outcomes()).toEqual(['28000', 'in', '28000']);
});

test('SCRAM notices a relay that hides the binding, or has a certificate of its own', () => {
  const exchange = new ScramExchange(scramKeysOf(scramVerifier('secret'))!, Buffer.from('ours'));
  expect(() => exchange.challenge('SCRAM-SHA-256', 'y,,n=,r=abc')).toThrow('negotiation error');
  const [nonce] = exchange.challenge('SCRAM-SHA-256-PLUS', 'p=tls-server-end-point,,n=,r=abc').split(',');
  const last = (hash: string) => `c=${btoa(`p=tls-server-end-point,,${hash}`)},${nonce},p=${btoa('x'.repeat(32))}`;
  expect(() => exchange.verify(last('theirs'))).toThrow('channel binding check failed');
  expect(exchange.verify(last('ours'))).toBeUndefined();
});
