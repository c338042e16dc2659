"""Run checks.py on Open vSwitch's kernel datapath: `make test-kernel`.

Where this machine's kernel has the module, that is used. Elsewhere Debian's kernel boots under
QEMU, with no network, and with this machine's files read-only under an overlay in memory.
Arguments go to pytest.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
KERNEL = ROOT / ".kernel"
PATH = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin"])
PYTEST = [sys.executable, "-m", "pytest", "tests/kernel/checks.py", "-v", "--timeout=0"]
TOOLS = {"qemu-system-x86_64": "qemu-system-x86", "busybox": "busybox-static", "depmod": "kmod"}
MODULES = (
    *("virtio_pci", "9pnet_virtio", "9p", "overlay"),
    *("openvswitch", "veth", "tun", "af_packet_diag", "8021q"),
    *("sch_htb", "sch_netem", "sch_tbf", "nf_tables", "nft_dup_netdev", "nft_numgen"),
)
# QEMU translates a program anew for each address that it is loaded at.
# The check of its timer fails on a busy machine.
OPTIONS = "norandmaps no_timer_check mitigations=off init_on_alloc=0 apparmor=0"
LONGEST = 1200
VERDICT = "the checks exited with"

INIT = """#!/busybox sh
set -e
for module in /modules/*; do /busybox insmod "$module"; done
/busybox mkdir /machine /memory /new
/busybox mount -t 9p -o ro,trans=virtio,version=9p2000.L,msize=512000,cache=loose root /machine
/busybox mount -t tmpfs memory /memory
/busybox mkdir /memory/changes /memory/work
layers=lowerdir=/machine,upperdir=/memory/changes,workdir=/memory/work
/busybox mount -t overlay -o $layers new /new
/busybox mount -t proc proc /new/proc
/busybox mount -t sysfs sys /new/sys
/busybox mount -t devtmpfs dev /new/dev
/busybox mkdir -p /new/dev/pts /new/dev/shm
/busybox mount -t devpts pts /new/dev/pts
exec /busybox switch_root /new /bin/sh -c {command}
"""


def run(*argv, **options):
    environment = {**os.environ, "PATH": PATH}
    return subprocess.run(
        argv, check=True, stdout=subprocess.PIPE, env=environment, **options
    ).stdout


def has_module():
    if not os.path.exists("/sys/module/openvswitch") and shutil.which("modprobe", path=PATH):
        subprocess.run(["modprobe", "--quiet", "openvswitch"], env={"PATH": PATH}, check=False)
    return os.path.exists("/sys/module/openvswitch")


def fetch_kernel():
    """Unpack Debian's kernel beside the project. Installing it would change how this one boots."""
    if KERNEL.exists():
        return
    depends = run("apt-cache", "depends", "linux-image-amd64", text=True)
    package = re.search(r"Depends: (linux-image-\S+)", depends)[1]
    with tempfile.TemporaryDirectory(dir=ROOT, prefix=".kernel-") as name:
        folder = Path(name)
        run("apt-get", "download", "-qq", "-oAPT::Sandbox::User=root", package, cwd=folder)
        run("dpkg-deb", "--extract", *folder.glob("*.deb"), folder / "files")
        if not (folder / "files/lib").exists():
            (folder / "files/lib").symlink_to("usr/lib")
        run("depmod", "--basedir", folder / "files", package.removeprefix("linux-image-"))
        (folder / "files").rename(KERNEL)


def make_initramfs(folder, version, pytest):
    files = folder / "files"
    (files / "modules").mkdir(parents=True)
    look_up = ["modprobe", "--dirname", KERNEL, "--set-version", version, "--show-depends", "--all"]
    needed = re.findall(r"^insmod (.*\.ko\S*)", run(*look_up, *MODULES, text=True), re.MULTILINE)
    for position, module in enumerate(map(Path, dict.fromkeys(needed))):
        shutil.copy(module, files / "modules" / f"{position:03}-{module.name}")
    shutil.copy(shutil.which("busybox", path=PATH), files)
    environment = [f"PATH={PATH}", "HOME=/tmp", "LANG=C.UTF-8", f"CI={os.environ.get('CI', '')}"]
    checks = shlex.join(["env", *environment, *pytest, "--color=no"])
    command = f"cd {shlex.quote(str(ROOT))} && {checks}; echo {VERDICT} $?; busybox poweroff -f"
    (files / "init").write_text(INIT.format(command=shlex.quote(command)))
    (files / "init").chmod(0o755)
    names = "\n".join(str(path.relative_to(files)) for path in sorted(files.rglob("*")))
    archive = run("busybox", "cpio", "-o", "-H", "newc", cwd=files, input=names.encode())
    (folder / "initramfs").write_bytes(archive)
    return folder / "initramfs"


def boot(pytest):
    if missing := [package for tool, package in TOOLS.items() if not shutil.which(tool, path=PATH)]:
        sys.exit(f"this kernel has no Open vSwitch module: sudo apt install {' '.join(missing)}")
    fetch_kernel()
    (image,) = KERNEL.glob("boot/vmlinuz-*")
    version = image.name.removeprefix("vmlinuz-")
    print(
        f"this kernel has no Open vSwitch module, so Linux {version} boots under QEMU", flush=True
    )
    with tempfile.TemporaryDirectory() as folder:
        command = [
            *("qemu-system-x86_64", "-accel", "tcg", "-cpu", "Nehalem", "-m", "2G"),
            *("-nic", "none", "-nodefaults", "-display", "none", "-serial", "stdio", "-no-reboot"),
            *("-kernel", image, "-initrd", make_initramfs(Path(folder), version, pytest)),
            *("-append", f"console=ttyS0 quiet loglevel=1 panic=-1 {OPTIONS}"),
            "-virtfs",
            "local,path=/,mount_tag=root,security_model=none,readonly=on,multidevs=remap",
        ]
        return relay_console(command)


def relay_console(command):
    status = None
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, errors="replace", **pipes) as machine:
        timer = threading.Timer(LONGEST, machine.kill)
        timer.start()
        try:
            for line in machine.stdout:
                print(line, end="", flush=True)
                if line.startswith(VERDICT):
                    status = int(line.split()[-1])
        finally:
            timer.cancel()
            machine.kill()
    return "the virtual machine ended before its checks did" if status is None else status


if __name__ == "__main__":
    pytest = [*PYTEST, *sys.argv[1:]]
    sys.exit(subprocess.call(pytest, cwd=ROOT) if has_module() else boot(pytest))
