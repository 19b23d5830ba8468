/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What hartgw has released in MQTT, for the gateway "gw" and one device. Each line has a topic, its
 * QoS, whether it is retained, and a text that a payload has. The keys that hartctl and hartmon
 * print too are in guest/test-interfaces.sh.
 */
TOPIC("hart/gw/status", 1, true, "online");
TOPIC("hart/gw/status", 1, true, "offline");
TOPIC("hart/gw/1a89216341/identity", 0, true, "\"address\":\"1a89216341\"");
TOPIC("hart/gw/1a89216341/values", 0, true, "\"state\":\"online\"");
TOPIC("hart/gw/1a89216341/values", 0, true, "\"state\":\"lost\"");
TOPIC("hart/gw/alarms", 1, false, "\"number\":1");
TOPIC("hart/gw/alarms", 1, false, "\"kind\":\"overflow\"");
TOPIC("hart/gw/alarms", 1, false, "\"kind\":\"queue-overflow\"");
TOPIC("hart/gw/alarms", 1, false, "\"lost\":");
