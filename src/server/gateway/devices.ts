// Listing, rotating and revoking devices.
import * as z from 'zod';
import { deviceIdentityName } from '../../credentials/devices.js';
import type { DeviceRecord } from '../../credentials/formats.js';
import { Refusal } from '../../credentials/refusal.js';
import { BAD_TOKEN } from '../authentication.js';
import { revokeGuest } from './guests.js';
import { auditChange, type KnownCaller, label, type Method, parse, type Scene, secretText } from './method.js';

export const DEVICE_METHODS: Record<string, Method> = {
  'auth.devices.list': { power: 'administer', run: list },
  'auth.rotate': { power: 'watch', run: rotate },
  'auth.revoke': { power: 'administer', run: revokeToken },
  'auth.revoke_device': { power: 'administer', run: revokeById },
};

const rotateParams = z.object({ token: secretText, signature: secretText });
const tokenParams = z.object({ token_id: label });
const deviceParams = z.object({ device_id: label });

function list({ issuer }: Scene): object {
  return { devices: issuer.devices.records.all.map(({ token_hash: _hash, ...shown }) => shown) };
}

function rotate(scene: Scene<KnownCaller>, params: unknown): object {
  const { issuer, caller } = scene;
  const given = parse(rotateParams, params);
  const old = issuer.devices.holderOf(given.token, given.signature);
  if (!old) throw new Refusal('auth_failed', BAD_TOKEN);
  const { identity, expiresAt = Number.POSITIVE_INFINITY } = caller.credential;
  if (identity.name !== deviceIdentityName(old)) {
    const data = { role: identity.role, method: 'auth.rotate', detail: 'Only a device itself may rotate its token.' };
    throw new Refusal('permission_denied', 'Permission denied', data);
  }
  const { device, token, signature } = issuer.devices.rotate(old);
  const origin = issuer.devices.credentialOf(device);
  // The caller holds the new token, so its own connection goes on, with the role and the expiry that it had.
  caller.credential = { ...caller.credential, origin, isValid: () => Date.now() < expiresAt && origin.isValid() };
  scene.redactor.remember(signature);
  auditChange(scene, 'rotated', { name: identity.name, role: device.role });
  return { token, signature, token_id: device.token_id, expires_at: null };
}

function revokeToken(scene: Scene, params: unknown): object {
  const { token_id } = parse(tokenParams, params);
  const device = scene.issuer.devices.records.all.find((record) => record.token_id === token_id);
  if (device) return revokeDevice(scene, device);
  const guest = scene.issuer.guests.records.all.find((record) => record.token_id === token_id);
  if (guest) return revokeGuest(scene, guest);
  throw new Refusal('invalid_params', 'No device or guest has that token_id. It changes when a token is rotated.');
}

function revokeById(scene: Scene, params: unknown): object {
  const { device_id } = parse(deviceParams, params);
  const device = scene.issuer.devices.records.all.find((record) => record.device_id === device_id);
  if (device) return revokeDevice(scene, device);
  throw new Refusal('invalid_params', 'No device has that id. `amux devices` lists them.');
}

function revokeDevice(scene: Scene, device: DeviceRecord): object {
  auditChange(scene, 'revoked', { name: deviceIdentityName(device), role: device.role });
  scene.issuer.devices.records.remove([device]);
  return {};
}
