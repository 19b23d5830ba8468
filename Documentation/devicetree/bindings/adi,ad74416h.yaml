# SPDX-License-Identifier: (GPL-2.0-only OR BSD-2-Clause)
%YAML 1.2
---
$id: http://devicetree.org/schemas/adi,ad74416h.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Analog Devices AD74416H

maintainers:
  - The linux-hart project <maintainers@linux-hart.invalid>

description: |
  Four analog channels on SPI. Each is a current or voltage input or output,
  and has a HART modem.

  The node of a chip that has a chip select to itself holds its channel@N
  nodes. Up to four chips can share a chip select. The node then holds a chip@A
  for each, and describes what they have in common: the supplies, the ALERT and
  RESET lines, and the value of the shunts.

properties:
  compatible:
    const: adi,ad74416h

  reg:
    maxItems: 1

  # spi-peripheral-props.yaml comes with the kernel and not with dt-schema, so
  # those of its properties that apply are repeated here.
  spi-max-frequency:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The fastest clock, in Hz.
    maximum: 20000000

  spi-cpol:
    type: boolean
    description: The chip needs SPI mode 2.

  spi-cs-inactive-delay-ns:
    description:
      The least time between two frames, if the board needs more than the
      chip's 420 ns.
    maximum: 65000

  interrupts:
    description:
      A single interrupt without a name is the ALERT pin, which is active at a
      low level. Without ALERT, the chip is polled.
    minItems: 1
    maxItems: 2

  interrupt-names:
    minItems: 1
    maxItems: 2
    items:
      enum:
        - adc_rdy
        - alert

  reset-gpios:
    description:
      The RESET pin, which is active low. It is only ever released, because a
      reset would switch running outputs off.
    maxItems: 1

  refin-supply:
    description:
      The 2.5 V reference on the REFIO pin. Without it, the internal reference
      is switched on and drives that pin.

  avdd-supply: true
  avcc-supply: true
  dvcc-supply: true

  shunt-resistor-micro-ohms:
    description:
      The sense resistor of each channel, across which currents are measured.
      A current output does not depend on it.
    minimum: 1000000
    maximum: 14000000
    default: 12000000

  adi,device-address:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The address that the pins AD1 and AD0 give the chip.
    maximum: 3
    default: 0

  label:
    description: The label of the chip's IIO device.

  hart,card-watchdog-ms:
    description:
      The chip resets itself if the host is silent for this long, and so
      switches every output and loop supply off. 0 is off. Any other value needs
      the fault mode "off" on every output.
    enum: [0, 100, 250, 500, 750, 1000, 2000]
    default: 0

  '#address-cells':
    const: 1

  '#size-cells':
    const: 0

  '#io-channel-cells':
    const: 1

patternProperties:
  '^chip@[0-3]$':
    type: object
    description: One of several chips on this chip select.
    additionalProperties: false

    properties:
      reg:
        description: The address that the pins AD1 and AD0 give the chip.
        items:
          - maximum: 3

      label:
        description: The label of the chip's IIO device.

      hart,card-watchdog-ms:
        description: As for a single chip.
        enum: [0, 100, 250, 500, 750, 1000, 2000]
        default: 0

      '#address-cells':
        const: 1

      '#size-cells':
        const: 0

      '#io-channel-cells':
        const: 1

    patternProperties:
      '^channel@[0-3]$':
        $ref: '#/$defs/channel'

    required:
      - reg

  '^channel@[0-3]$':
    $ref: '#/$defs/channel'

$defs:
  channel:
    type: object
    description: Channel A, B, C or D. A channel without a node is high impedance.
    $ref: /schemas/hart,channel.yaml#
    unevaluatedProperties: false

    properties:
      reg:
        items:
          - maximum: 3

      adi,ch-func:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: |
          The channel's function, numbered as in the chip's register and as for
          the AD74115. The AD74413R's binding numbers the HART functions
          otherwise. The resistance and digital functions are left out.
          0 - high impedance
          1 - voltage output
          2 - current output
          3 - voltage input
          4 - current input, externally powered
          5 - current input, loop powered
          10 - current output with HART
          11 - current input with HART, externally powered
          12 - current input with HART, loop powered
        enum: [0, 1, 2, 3, 4, 5, 10, 11, 12]
        default: 0

      hart,handle-timeout-sec:
        description: How long a reply waits to be fetched.
        minimum: 1
        maximum: 255
        default: 10

      hart,sole-master:
        type: boolean
        description: Leave no pauses for another master.

      hart,preambles:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: Send this many, and not as many as the device asks for.
        minimum: 2
        maximum: 50

      hart,busy-retries:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: How often a busy device is asked again.
        maximum: 100
        default: 10

    required:
      - reg

required:
  - compatible
  - reg
  - spi-max-frequency
  - spi-cpol

allOf:
  # With chip@A nodes, all that describes one chip is in those.
  - if:
      anyOf:
        - required: [chip@0]
        - required: [chip@1]
        - required: [chip@2]
        - required: [chip@3]
    then:
      patternProperties:
        '^channel@[0-3]$': false
        '^(adi,device-address|label|hart,card-watchdog-ms)$': false

additionalProperties: false

examples:
  - |
    spi {
        #address-cells = <1>;
        #size-cells = <0>;

        addac@0 {
            compatible = "adi,ad74416h";
            reg = <0>;
            spi-max-frequency = <10000000>;
            spi-cpol;
            interrupts = <26 8>;
            interrupt-names = "alert";
            refin-supply = <&reference>;
            #address-cells = <1>;
            #size-cells = <0>;

            channel@0 {
                reg = <0>;
                adi,ch-func = <12>;
                label = "TT-101";
                hart,high-limit-microamp = <18000>;
            };

            channel@1 {
                reg = <1>;
                adi,ch-func = <10>;
                label = "FV-101";
                hart,app-watchdog-ms = <2000>;
                hart,fault-value-microamp = <4000>;
            };

            channel@2 {
                reg = <2>;
                adi,ch-func = <1>;
                output-range-microvolt = <(-10000000) 10000000>;
                hart,initial-microvolt = <(-2500000)>;
            };
        };
    };
  - |
    spi {
        #address-cells = <1>;
        #size-cells = <0>;

        addac@1 {
            compatible = "adi,ad74416h";
            reg = <1>;
            spi-max-frequency = <10000000>;
            spi-cpol;
            #address-cells = <1>;
            #size-cells = <0>;

            chip@0 {
                reg = <0>;
                label = "transmitters";
                #address-cells = <1>;
                #size-cells = <0>;

                channel@0 {
                    reg = <0>;
                    adi,ch-func = <11>;
                    hart,sole-master;
                };
            };

            chip@1 {
                reg = <1>;
                label = "valves";
                hart,card-watchdog-ms = <500>;
                #address-cells = <1>;
                #size-cells = <0>;

                channel@0 {
                    reg = <0>;
                    adi,ch-func = <10>;
                    hart,fault-mode = "off";
                };
            };
        };
    };
