// The socket to lumalift. Besides the server's messages, `on` hears "frame", "silent" and "offline".

const RETRY_MS = 1000;
/** A status comes several times a second, so this long without a word is a connection that died unannounced. */
const SILENCE_MS = 5000;
const listeners = {};
let socket;
let watchdog;

export const on = (type, listener) => (listeners[type] ??= []).push(listener);
const emit = (message) => listeners[message.type]?.forEach((listener) => listener(message));

export function send(type, fields) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ type, ...fields }));
}

/** A frame is the length of its JSON header, the header, and the two JPEGs. */
function unpack(buffer) {
  const start = 4 + new DataView(buffer).getUint32(0);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, start - 4)));
  const before = new Uint8Array(buffer, start, header.beforeBytes);
  return { ...header, type: "frame", before, after: new Uint8Array(buffer, start + before.length) };
}

export function connect() {
  socket = new WebSocket(new URL("socket", location.href).href.replace(/^http/, "ws"));
  socket.binaryType = "arraybuffer";
  socket.onmessage = ({ data }) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(emit, SILENCE_MS, { type: "silent" });
    emit(typeof data === "string" ? JSON.parse(data) : unpack(data));
  };
  socket.onclose = () => {
    clearTimeout(watchdog);
    emit({ type: "offline" });
    setTimeout(connect, RETRY_MS);
  };
}
