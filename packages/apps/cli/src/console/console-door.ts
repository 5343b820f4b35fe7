/** The console's port. All that stands behind it is loaded when the first browser knocks. */
import { randomBytes } from 'node:crypto';
import { createServer } from 'node:http';
import type { ConsoleServer } from '@quintet/console';
import { listenOn } from '@quintet/runtime';
import type { AdminService } from '../faults/admin-service.ts';
import type { Surroundings } from '../hosting.ts';
import type { Vantage } from './vantage.ts';

const MAX_SOCKETS = 128;

/** Lets the admin API watch the services, and serves the console unless it is turned off. Resolves with its URL. */
export async function openConsole(
  admin: AdminService,
  vantage: Vantage,
  around: Surroundings,
): Promise<string | undefined> {
  const { settings, operatorFiles, logger } = around;
  admin.openObservatory = async () => new (await import('./observatory.ts')).Observatory(vantage, around);
  if (!settings.get('console')) return undefined;

  const token = randomBytes(24).toString('base64url');
  const findRules = (): boolean => operatorFiles.find(settings.get('hba_file')) !== undefined;
  // As in the frontend, removing the file does not bring the defaults back.
  let hasRules = findRules();
  const trustsLoopback = (): boolean => !(hasRules ||= findRules());
  let loading: Promise<ConsoleServer> | undefined;
  const whenLoaded = (socket: { destroy(): void }, serve: (server: ConsoleServer) => void | Promise<void>): void => {
    loading ??= import('./console-host.ts').then(({ hostConsole }) =>
      hostConsole(admin, vantage, { token, trustsLoopback, logger }),
    );
    loading.then(serve).catch((error: unknown) => {
      logger.error({ err: error }, 'the console could not answer');
      socket.destroy();
    });
  };

  const door = createServer((request, response) => whenLoaded(response, (server) => server.serve(request, response)));
  door.on('upgrade', (request, socket, head) => {
    // A socket that fails also closes.
    socket.on('error', () => undefined);
    whenLoaded(socket, (server) => server.upgrade(request, socket, head));
  });
  door.maxConnections = MAX_SOCKETS;
  const port = settings.get('console_port');
  const bound = await listenOn(door, { host: '127.0.0.1', port }).catch((error: NodeJS.ErrnoException) => {
    throw new Error(`the console cannot listen on port ${port} (${error.code}): set console_port to another`);
  });
  door.on('error', (error) => logger.error({ err: error }, 'the console could not accept a connection'));
  return `http://127.0.0.1:${bound}/#token=${token}`;
}
