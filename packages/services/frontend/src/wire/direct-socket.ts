/**
 * A TCP socket with less of Node's stream machinery between it and the kernel. For a point query that machinery costs
 * more than the query does: a fresh 64 kB buffer for each read, a request object and a later callback for each write.
 *
 * Node offers reading into one's own buffer to clients only, so an accepted socket's handle is moved to a new socket.
 * The handle is no public part of Node. Where it is not as expected, the accepted socket is used as it is.
 */
import { writeSync } from 'node:fs';
import { Socket, type SocketConstructorOpts } from 'node:net';

interface Handle {
  readonly fd?: number;
  readonly useUserBuffer?: unknown;
}
type WithHandle = Socket & { _handle?: Handle | null };

/** For all sockets, since each read is copied out at once. */
let arrivals: Buffer | undefined;

export class DirectSocket extends Socket {
  /** To be called as soon as it is accepted. */
  static adopt(accepted: WithHandle): Socket {
    const handle = accepted._handle;
    if (typeof handle?.useUserBuffer !== 'function' || !(handle.fd! >= 0)) return accepted;
    const buffer = (arrivals ??= Buffer.allocUnsafeSlow(64 * 1024));
    const callback = (length: number): boolean => {
      const chunk = Buffer.allocUnsafe(length);
      buffer.copy(chunk, 0, 0, length);
      // Without a listener yet, it must wait in the stream.
      if (!socket.readableFlowing || socket.readableLength > 0) return socket.push(chunk);
      socket.emit('data', chunk);
      return true;
    };
    accepted._handle = null;
    accepted.destroy();
    const options = { handle, allowHalfOpen: true, onread: { buffer, callback } };
    const socket = new DirectSocket(handle.fd!, options as SocketConstructorOpts);
    return socket;
  }

  private constructor(
    private readonly descriptor: number,
    options: SocketConstructorOpts,
  ) {
    super(options);
  }

  /** Like `write`, which takes over whatever the kernel will not have at once, and reports any failure. */
  send(bytes: Buffer): void {
    let sent = 0;
    try {
      if (this.writable && this.writableLength === 0 && !this.writableCorked) sent = writeSync(this.descriptor, bytes);
    } catch {
      // Most likely its buffer is full.
    }
    if (sent < bytes.length) this.write(bytes.subarray(sent));
  }
}
