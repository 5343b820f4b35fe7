// Installs the dependencies unless node_modules already matches the lockfile, so that `npm start` and `npm test` work
// in a fresh clone. The stamp is the one that npm itself leaves: node_modules/.package-lock.json.
// `node scripts/install.mjs clients` does the same for that folder, which is no workspace.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = join(fileURLToPath(new URL('..', import.meta.url)), process.argv[2] ?? '.');

function packagesIn(lockfile) {
  const path = join(root, lockfile);
  return existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')).packages : {};
}

const installed = packagesIn('node_modules/.package-lock.json');
// Optional packages are the binaries of other platforms.
const upToDate = Object.entries(packagesIn('package-lock.json')).every(
  ([path, wanted]) =>
    !path.startsWith('node_modules/') ||
    wanted.optional ||
    (path in installed && installed[path].version === wanted.version),
);

if (!upToDate) {
  console.error('Installing dependencies...');
  const flags = ['--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--global=false', '--dry-run=false'];
  const { status } = spawnSync('npm', ['ci', ...flags], { cwd: root, stdio: ['ignore', 2, 2] });
  process.exit(status ?? 1);
}
