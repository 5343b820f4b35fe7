import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ClusterState, CONTROL_FILE_PATH, decodeControlFile } from '@quintet/format';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, quintet, type ServerProcess, startServer } from '../server-process.ts';

async function start(embedded: boolean): Promise<ServerProcess> {
  const server = await startServer({ embedded });
  onTestFinished(() => server.dispose());
  return server;
}

const stateOf = ({ data }: ServerProcess) => decodeControlFile(readFileSync(join(data, CONTROL_FILE_PATH))).state;

test.each([false, true])('a smart stop waits for the clients and admits no more (embedded: %s)', async (embedded) => {
  const server = await start(embedded);
  const client = await server.connect();
  const stopping = quintet(['stop', '--data', server.data, '--mode', 'smart']);
  const isRefused = () =>
    server.query('SELECT 1').then(
      () => false,
      ({ code }) => code === '57P03',
    );
  await eventually(isRefused, 'connections to be refused');
  await client.query('CREATE TABLE late ()');
  expect(stopping.running).toBe(true);
  await client.end();
  await stopping.output();
  expect([await server.program.exited, stateOf(server)]).toEqual([0, ClusterState.shutDown]);
});

test.each([
  ['fast', ClusterState.shutDown],
  ['immediate', ClusterState.inProduction],
])('a %s stop does not wait', async (mode, state) => {
  const server = await start(true);
  const client = await server.connect();
  await quintet(['stop', '--data', server.data, '--mode', mode]).output();
  await expect(client.query('SELECT 1')).rejects.toThrow();
  expect(stateOf(server)).toBe(state);
  await expect(quintet(['stop', '--data', server.data]).output()).rejects.toThrow('no server is running');
});
