import type { Devices } from '../workflows/devices/devices.js';
import { table } from './output.js';

export function describeDevices({ serial, audio, audioInputs }: Devices): string {
  const ports = serial.map(({ path, vendorId, productId, manufacturer, serialNumber }) => [
    path,
    vendorId === null ? '' : `${vendorId}:${productId ?? '?'}`,
    [manufacturer, serialNumber].filter(Boolean).join(', '),
  ]);
  const listed = (devices: Devices['audio']): string =>
    devices.length > 0 ? table(devices.map(({ name, description }) => [name, description])) : '  none found';
  return [
    'Serial ports (--serial)',
    table([...ports, ['virtual', '', 'the built-in board']]),
    '',
    'Audio outputs (stream --audio)',
    listed(audio),
    '',
    'Audio inputs (record --audio, stream --input-audio)',
    listed(audioInputs),
  ].join('\n');
}
