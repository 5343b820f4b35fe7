// Generates the messages' codecs and the descriptors that reflection serves, unless the protos are unchanged.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const { resolve } = createRequire(import.meta.url);
const protos = fileURLToPath(new URL('../proto', import.meta.url));
const folderOf = (workspace) => fileURLToPath(new URL(`../packages/${workspace}/src/generated`, import.meta.url));
const output = folderOf('common/rpc');
const clients = folderOf('apps/cli');

const OPTIONS = [
  'env=both',
  'forceLong=number',
  'outputJsonMethods=false',
  'exportCommonSymbols=false',
  'unrecognizedEnum=false',
  'importSuffix=.js',
];
// Generic definitions name no transport, so embedded mode can use them without loading grpc-js.
const OWN_OPTIONS = [
  ...OPTIONS,
  'oneof=unions-value',
  'outputServices=generic-definitions',
  'outputPartialMethods=false',
];
// What `quintetdb/grpc` exports: ordinary clients of grpc-js, for the two public APIs.
const CLIENT_OPTIONS = [...OPTIONS, 'outputServices=grpc-js', 'useOptionals=messages'];

function buf(...args) {
  return execFileSync(process.execPath, [resolve('@bufbuild/buf/bin/buf'), ...args], { cwd: protos });
}

export function generate() {
  const hash = createHash('sha256').update([...OWN_OPTIONS, ...CLIENT_OPTIONS].join());
  const folder = join(protos, 'quintet/v1');
  for (const name of readdirSync(folder).sort()) hash.update(readFileSync(join(folder, name)));
  const stamp = hash.digest('hex');
  const stampPath = join(output, 'stamp');
  if (existsSync(clients) && existsSync(stampPath) && readFileSync(stampPath, 'utf8') === stamp) return;

  const run = (out, opt, ...flags) => {
    rmSync(out, { recursive: true, force: true });
    const plugin = { local: [process.execPath, resolve('ts-proto/protoc-gen-ts_proto')], out, opt };
    buf('generate', '--template', JSON.stringify({ version: 'v2', plugins: [plugin] }), ...flags);
  };
  run(output, OWN_OPTIONS);
  run(clients, CLIENT_OPTIONS, '--path', 'quintet/v1/sql.proto', '--path', 'quintet/v1/admin.proto');
  const descriptors = buf('build', '--as-file-descriptor-set', '--exclude-source-info', '--output', '-');
  writeFileSync(join(output, 'descriptors.ts'), `export const DESCRIPTOR_SET = '${descriptors.toString('base64')}';\n`);
  writeFileSync(stampPath, stamp);
}
