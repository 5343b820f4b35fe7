// Generates the messages' codecs and the descriptors that reflection serves, unless the protos are unchanged.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const { resolve } = createRequire(import.meta.url);
const protos = fileURLToPath(new URL('../proto', import.meta.url));
const output = fileURLToPath(new URL('../packages/common/rpc/src/generated', import.meta.url));

// Generic definitions name no transport, so embedded mode can use them without loading grpc-js.
const OPTIONS = [
  'env=both',
  'forceLong=number',
  'oneof=unions-value',
  'outputServices=generic-definitions',
  'outputJsonMethods=false',
  'outputPartialMethods=false',
  'exportCommonSymbols=false',
  'unrecognizedEnum=false',
  'importSuffix=.js',
];

function buf(...args) {
  return execFileSync(process.execPath, [resolve('@bufbuild/buf/bin/buf'), ...args], { cwd: protos });
}

export function generate() {
  const hash = createHash('sha256').update(OPTIONS.join());
  const folder = join(protos, 'quintet/v1');
  for (const name of readdirSync(folder).sort()) hash.update(readFileSync(join(folder, name)));
  const stamp = hash.digest('hex');
  const stampPath = join(output, 'stamp');
  if (existsSync(stampPath) && readFileSync(stampPath, 'utf8') === stamp) return;

  rmSync(output, { recursive: true, force: true });
  const plugin = { local: [process.execPath, resolve('ts-proto/protoc-gen-ts_proto')], out: output, opt: OPTIONS };
  buf('generate', '--template', JSON.stringify({ version: 'v2', plugins: [plugin] }));
  const descriptors = buf('build', '--as-file-descriptor-set', '--exclude-source-info', '--output', '-');
  writeFileSync(join(output, 'descriptors.ts'), `export const DESCRIPTOR_SET = '${descriptors.toString('base64')}';\n`);
  writeFileSync(stampPath, stamp);
}
