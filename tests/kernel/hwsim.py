"""The kernel's simulated 2.4 GHz radios, with the real hostapd and wpa_supplicant on them."""

import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from guest import eventually, sh, stop

SSID = "lab"
PASSPHRASE = "sixty gigahertz"


@dataclass
class Hostapd:
    interface: str
    bssid: str
    frequency_mhz: int
    process: subprocess.Popen
    folder: Path

    def set_signal(self, dbm):
        """From -50 to -30. The simulator takes 50 dB off the transmit power."""
        sh("iw", "dev", self.interface, "set", "txpower", "fixed", (dbm + 50) * 100)

    def command(self, *words):
        return sh("hostapd_cli", "-p", self.folder, "-i", self.interface, *words).strip()

    def stop(self):
        stop(self.process)


class Hwsim:
    """One station and room for three APs. The radios are new, so the scan cache is empty."""

    interface = "wlan0"
    mac = "02:00:00:00:00:00"

    def __init__(self, folder):
        self._folder = folder
        self._processes = []
        self.supplicant_dir = folder / "supplicant"
        sh("modprobe", "mac80211_hwsim", "radios=4")
        sh("ip", "link", "set", self.interface, "up")

    def start_aps(self, wpa2=False):
        """Three APs of one network on channels 1, 6 and 11, heard at -30, -40 and -50 dBm."""
        aps = [self.start_ap(number, 5 * number - 4, wpa2=wpa2) for number in (1, 2, 3)]
        for ap, dbm in zip(aps, (-30, -40, -50), strict=True):
            ap.set_signal(dbm)
        return aps

    def start_ap(self, number, channel, ssid=SSID, wpa2=False, extra=()):
        """`number` is 1, 2 or 3, and `extra` holds further lines for hostapd.conf."""
        interface, control = f"wlan{number}", self._folder / "hostapd"
        lines = [f"interface={interface}", f"ctrl_interface={control}", f"ssid={ssid}"]
        lines += ["hw_mode=g", f"channel={channel}", *extra]
        if wpa2:
            lines += ["wpa=2", "wpa_key_mgmt=WPA-PSK", "rsn_pairwise=CCMP", f"wpa_passphrase={PASSPHRASE}"]
        process, log = self._start(interface, lines, "hostapd")
        eventually(lambda: "AP-ENABLED" in log.read_text(), f"hostapd on {interface}")
        return Hostapd(interface, f"02:00:00:00:0{number}:00", 2407 + 5 * channel, process, control)

    def start_supplicant(self, wpa2=False, networks=None):
        """Returns its control socket. `networks` replaces the insides of the network blocks."""
        security = f'psk="{PASSPHRASE}"' if wpa2 else "key_mgmt=NONE"
        if networks is None:
            networks = [f'ssid="{SSID}"\n{security}']
        # A scan of every channel takes 8 s.
        lines = [f"ctrl_interface={self.supplicant_dir}", "freq_list=2412 2437 2462", "p2p_disabled=1"]
        lines += [f"network={{\n{network}\n}}" for network in networks]
        self.supplicant, _ = self._start("supplicant", lines, "wpa_supplicant", "-i", self.interface, "-c")
        socket = self.supplicant_dir / self.interface
        eventually(socket.exists, "wpa_supplicant's socket")
        return socket

    def wpa_cli(self, *words):
        return sh("wpa_cli", "-p", self.supplicant_dir, "-i", self.interface, *words).strip()

    def linked(self):
        found = re.match(r"Connected to (\S+)", sh("iw", "dev", self.interface, "link"))
        return found[1] if found else None

    def close(self):
        for process in reversed(self._processes):
            stop(process)
        if Path("/sys/module/mac80211_hwsim").exists():
            sh("rmmod", "mac80211_hwsim")

    def _start(self, name, config_lines, *command):
        config, log = self._folder / f"{name}.conf", self._folder / f"{name}.log"
        config.write_text("\n".join(config_lines) + "\n")
        with log.open("w") as output:
            self._processes.append(subprocess.Popen([*command, config], stdout=output, stderr=output))
        return self._processes[-1], log
